"""A window of RR intervals for heart rate variability, and the normal-to-normal ones in it.

One ectopic beat that is called normal outweighs hundreds of true intervals in the RMSSD. So a label
is not enough: the beat and its interval must also be like their neighbours.
"""

from beatline.core.base.arithmetic import i32
from beatline.core.base.kernel import (
    Array,
    Int16,
    Int32,
    Struct,
    Vector,
    array,
    inline_kernel,
    kernel,
)
from beatline.core.base.reports import BeatRow
from beatline.core.base.units import FINE_STEPS, samples
from beatline.core.schema import NORMAL

from .quality import Quality, is_doubtful

INTERVALS = 32
LONGEST_INTERVAL = samples(4) * FINE_STEPS  # a longer one is an arrest, not variability
LONGEST_NN = samples(2.5) * FINE_STEPS  # from there it is a pause
FEWEST_PAIRS = 3  # of neighbouring NN intervals, for an event

_WIDER = samples(0.04)  # than the usual QRS: a fusion or a ventricular beat
# An early beat passes both, as breathing may pass either.
_EARLY_PERCENT, _EARLY_DEVIATIONS = 20, 4  # under the usual interval
_DOUBLE_PERCENT = 15  # of the usual interval, within which twice that has lost a beat


class HrvWindow(Struct):
    intervals: Array[Int16] = array(INTERVALS)  # fine steps
    count: Int32
    # In samples, of the beats around them, and 0 for one that is ectopic or in noise.
    widths: Array[Int16] = array(INTERVALS + 1)


@inline_kernel
def take_beat(window: HrvWindow, beat: BeatRow, quality: Quality) -> bool:
    """Take one that is reported. Say whether it fills the window."""
    if window.count == INTERVALS:
        window.count, window.widths[0] = 0, window.widths[INTERVALS]
    if 0 < beat.rr <= LONGEST_INTERVAL:
        window.intervals[window.count] = beat.rr
        window.count += 1
    else:
        window.count = 0
    is_normal = beat.label == NORMAL and not is_doubtful(quality)
    window.widths[window.count] = beat.qrs_width if is_normal else 0
    return bool(window.count == INTERVALS)


@kernel
def keep_nn(window: HrvWindow) -> bool:
    """Set all other intervals of a full window to 0. Say whether it has enough for an event."""
    rr, widths = window.intervals, window.widths
    too_wide = median_distance(widths, INTERVALS + 1, 0) + _WIDER
    for i in range(INTERVALS):
        if not (0 < widths[i] < too_wide and 0 < widths[i + 1] < too_wide and rr[i] < LONGEST_NN):
            rr[i] = 0
    usual = median_distance(rr, INTERVALS, 0)
    deviation = median_distance(rr, INTERVALS, usual)
    shortest = usual - max(usual * _EARLY_PERCENT // 100, _EARLY_DEVIATIONS * deviation)
    pairs, was_early = 0, False
    for i in range(INTERVALS):
        is_early = 0 < rr[i] < shortest
        if is_early or was_early or 100 * abs(rr[i] - 2 * usual) < _DOUBLE_PERCENT * usual:
            rr[i] = 0
        elif i and rr[i] and rr[i - 1]:
            pairs += 1
        was_early = is_early
    return pairs >= FEWEST_PAIRS


@kernel
def median_distance(values: Vector, length: int, centre: int) -> int:
    """Of those above 0 from `centre`: the upper median, by bisection, which needs no memory."""
    low, high = -1, 0
    for i in range(length):
        high = max(high, values[i] + centre)
    while low + 1 < high:
        middle = (low + high) >> 1
        lead = i32(0)  # of those within `middle` over those beyond
        for i in range(length):
            side = i32(1 if abs(i32(values[i] - centre)) <= i32(middle) else -1)
            lead = i32(lead + (side if values[i] else i32(0)))
        if lead > 0:
            high = middle
        else:
            low = middle
    return high
