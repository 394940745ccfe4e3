"""Add up the normal beats of about 10 s. Noise and baseline wander cancel, and the waves stay."""

from beatline.core.base.arithmetic import i32
from beatline.core.base.clocks import elapsed
from beatline.core.base.filters import Filters, find_smooth, in_gap
from beatline.core.base.kernel import Array, Int16, Int32, Struct, array, inline_kernel, kernel
from beatline.core.base.units import HOP, samples

R_PEAK = samples(0.44)  # its place: room for a PR interval of 0.35 s
LENGTH = R_PEAK + samples(0.72)
_PART = LENGTH // 4  # samples that are added at once
_PERIOD = 16 * HOP
_STOPPED = 2 * HOP  # samples of a gap; a flush waits for a hop more than that
_FEWEST, _MOST = 2, 63  # beats; the sums of more might overflow


class AveragedBeat(Struct):
    sums: Array[Int32] = array(LENGTH)
    count: Int16
    has_moved: Int16  # whether the electrodes have, since it was last measured
    time: Int32  # of the last beat
    # Sums of what else each beat showed.
    rr: Int32
    p_match: Int32
    duration: Int32


@kernel
def add(own: AveragedBeat, filters: Filters, time: int, length: int) -> None:
    """Its last value is held from `length` samples after the R peak, to keep the next QRS out."""
    if not own.count:
        own.rr = own.p_match = own.duration = 0
        for i in range(LENGTH):
            own.sums[i] = 0
    known, held = min(R_PEAK + length, LENGTH), 0
    for first in range(0, known, _PART):
        count = min(known - first, _PART)
        at = find_smooth(filters, time - R_PEAK + first, _PART)
        for i in range(count):
            own.sums[first + i] += i32(filters.smooth[at + i])
        held = filters.smooth[at + count - 1]
    for i in range(max(known, 0), LENGTH):
        own.sums[i] += i32(held)
    own.count, own.time = own.count + 1, time


@inline_kernel
def has_room(own: AveragedBeat) -> bool:
    return own.count < _MOST


@inline_kernel
def is_due(filters: Filters) -> bool:
    """Call this on every hop."""
    has_stopped = in_gap(filters) and elapsed(filters.gap_edge_at, filters.now) >= _STOPPED
    return has_stopped or not filters.now & (_PERIOD - 1)


@inline_kernel
def has_enough(own: AveragedBeat) -> bool:
    return own.count >= _FEWEST


@inline_kernel
def restart(own: AveragedBeat) -> None:
    own.count = 0
