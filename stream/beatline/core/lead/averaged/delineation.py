"""Where the waves of an averaged beat begin and end. The constants were fitted on `ludb`, `qtdb`.

A QRS ends where its activity does. A P or a T wave is the best hump in its stretch, and ends at the
knee of its outer flank, which a sloping baseline does not move.
"""

from beatline.core.base.arithmetic import i32, square_root
from beatline.core.base.kernel import Vector, inline_kernel, kernel

from .beat import LENGTH, R_PEAK

# All in samples, unless they say otherwise.
_FLANK = 16  # to each side of the R peak, which holds the QRS's steepest part
_ONSET_REACH, _END_REACH = 24, 28
# 256ths of the most activity. An edge is the mean of those at 1, 2 and 4 times that.
_ONSET_QUIET, _END_QUIET = 19, 12
EDGE_STEPS = 3  # parts of a sample that this gives
_QUIET_RUN = 2
_BEND_WEIGHT = 1  # quarters, beside the slope's: a small Q or S wave has little else
_FLAT_BITS = 5  # a wave under a 64th of the QRS has no edges that could be trusted

_T_AFTER_J = 12
_T_LATEST = 30  # quarters of the root of the interval, from the QRS's onset to the T wave's peak
_T_USUAL = 20
_T_FADING = 48  # past the usual place, at which a hump counts half
_T_HALF_WIDTH = 9
_T_FLANK = 10
_T_TAIL = 26
_BEFORE_NEXT_P = 12

_P_EARLIEST = 70  # its peak, before the QRS's onset
_P_LATEST = 17
_P_USUAL = 34
_P_FADING = 50
_P_HALF_WIDTH = 13
_P_FLANK = 14
_P_TAIL = 15


@kernel
def qrs_edge(ecg: Vector, step: int) -> int:
    """Its onset for a `step` of -1 and its end for 1, as a place in EDGE_STEPS."""
    top = flank = start = 0
    for i in range(-_FLANK, _FLANK + 1):
        activity = _activity(ecg, R_PEAK + step * i)
        top = max(top, activity)
        if i >= 0 and activity > flank:
            flank, start = activity, i
    reach, share = (_ONSET_REACH, _ONSET_QUIET) if step < 0 else (_END_REACH, _END_QUIET)
    total, edge = 0, start
    for level in range(EDGE_STEPS):  # from the highest down, so each goes on from the last
        quiet = (top >> 4) * share >> (level + 2)
        i = edge
        while i < reach and i - edge <= _QUIET_RUN:
            i += 1
            if _activity(ecg, R_PEAK + step * i) > quiet:
                edge = i
        total += edge
    return R_PEAK * EDGE_STEPS + step * total


@kernel
def t_end(ecg: Vector, onset: int, j_point: int, rr: int, has_p: bool) -> int:
    """0 for a flat T wave. Without P waves it must be taller, as those of AF do not all cancel."""
    root = square_root(rr << 4)  # in quarters
    last = min(onset + (_T_LATEST * root >> 4), onset + 3 * rr // 4 - _BEFORE_NEXT_P)
    last = min(last, LENGTH - 2 - max(_T_HALF_WIDTH, _T_FLANK))
    usual = onset + (_T_USUAL * root >> 4)
    peak, best = 0, _least_hump(ecg) << (not has_p)
    for i in range(j_point + _T_AFTER_J, last + 1):
        hump = _hump(ecg, i, _T_HALF_WIDTH, j_point)
        hump = _faded(hump, i - usual, _T_FADING, best)
        if hump > best:
            peak, best = i, hump
    if not peak:
        return 0
    return _foot(ecg, peak, 1, _sign(ecg, peak, _T_HALF_WIDTH, j_point), _T_FLANK, _T_TAIL)


@kernel
def p_onset(ecg: Vector, onset: int, earliest: int) -> int:
    """`earliest` is where the T wave of the beat before ends. 0 for no P wave."""
    peak, best = 0, _least_hump(ecg)
    first = max(onset - _P_EARLIEST, earliest, _P_HALF_WIDTH, _P_FLANK + 1)
    for i in range(first, onset - _P_LATEST + 1):
        hump = _hump(ecg, i, _P_HALF_WIDTH, 0)
        hump = _faded(hump, onset - _P_USUAL - i, _P_FADING, best)
        if hump > best:
            peak, best = i, hump
    if not peak:
        return 0
    return _foot(ecg, peak, -1, _sign(ecg, peak, _P_HALF_WIDTH, 0), _P_FLANK, _P_TAIL)


@kernel
def _least_hump(ecg: Vector) -> int:
    top = bottom = i32(ecg[R_PEAK])
    for i in range(R_PEAK - _FLANK, R_PEAK + _FLANK):
        top, bottom = max(top, i32(ecg[i])), min(bottom, i32(ecg[i]))
    return (top - bottom) >> _FLAT_BITS


@inline_kernel
def _activity(ecg: Vector, i: int) -> int:
    bend = abs(ecg[i + 1] - 2 * ecg[i] + ecg[i - 1])
    return abs(ecg[i + 1] - ecg[i - 1]) + (_BEND_WEIGHT * bend >> 2)


@inline_kernel
def _hump(ecg: Vector, i: int, half_width: int, first: int) -> int:
    """Its lesser side, so that a slope is none."""
    rise, fall = ecg[i] - ecg[max(i - half_width, first)], ecg[i] - ecg[i + half_width]
    return i32(abs(rise + fall) - abs(rise - fall))


@inline_kernel
def _faded(hump: int, excess: int, fading: int, best: int) -> int:
    """One that cannot beat the `best` is spared the division."""
    return hump * fading // (fading + excess) if hump > best and excess > 0 else hump


@inline_kernel
def _sign(ecg: Vector, peak: int, half_width: int, first: int) -> int:
    height = 2 * ecg[peak] - ecg[max(peak - half_width, first)] - ecg[peak + half_width]
    return int(height > 0) - int(height < 0)


@kernel
def _foot(ecg: Vector, peak: int, step: int, sign: int, flank: int, tail: int) -> int:
    """The point that lies farthest under the chord from the flank's steepest place to its tail."""
    start, steepest = peak, 0
    for i in range(1, flank + 1):
        at = peak + step * i
        slope = sign * (ecg[at - step] - ecg[at + step])
        if slope > steepest:
            start, steepest = at, slope
    tail = min(tail, LENGTH - 1 - start if step > 0 else start)
    drop = ecg[start] - ecg[start + step * tail]
    foot, deepest = start, 0
    for i in range(1, tail):
        depth = sign * ((ecg[start] - ecg[start + step * i]) * tail - drop * i)
        if depth > deepest:
            foot, deepest = start + step * i, depth
    return foot
