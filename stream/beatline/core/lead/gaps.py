"""The last gaps in the signal."""

from beatline.core.base.clocks import CLOCK_MASK, LONG_AGO, elapsed
from beatline.core.base.filters import BRIDGED_SAMPLES, Filters, in_gap
from beatline.core.base.kernel import Array, Int16, Int32, Struct, array, inline_kernel, kernel
from beatline.core.base.units import TICK, samples

KEPT = 16  # gaps: those of 3 s, when a tenth of the samples are lost in blocks of 20 ms
SHORTEST_HIDING = samples(0.035)  # a shorter gap leaves enough of a QRS to find it by


class Gaps(Struct):
    starts: Array[Int32] = array(KEPT)  # newest first
    lengths: Array[Int16] = array(KEPT)
    count: Int16
    is_open: Int16  # whether the newest goes on
    edges: Int32  # the filters' count of them, when it was last read


@inline_kernel
def note(gaps: Gaps, filters: Filters) -> None:
    """Call this on every tick."""
    if gaps.is_open or gaps.edges != filters.gap_edges:
        _follow(gaps, filters)


@kernel
def _follow(gaps: Gaps, filters: Filters) -> None:
    is_first_sample = gaps.edges == 0 and filters.gap_edges == 1
    gaps.edges = filters.gap_edges
    if is_first_sample and not gaps.is_open:
        return
    if not gaps.is_open:
        for i in range(KEPT - 1, 0, -1):
            gaps.starts[i], gaps.lengths[i] = gaps.starts[i - 1], gaps.lengths[i - 1]
        # One that began and ended within this tick is taken to be half of it.
        lead = BRIDGED_SAMPLES if in_gap(filters) else TICK // 2
        gaps.starts[0] = (filters.gap_edge_at - lead) & CLOCK_MASK
        gaps.count = min(gaps.count + 1, KEPT)
    gaps.is_open = in_gap(filters)
    end = filters.now if gaps.is_open else filters.gap_edge_at
    gaps.lengths[0] = min(elapsed(gaps.starts[0], end), LONG_AGO)
    gaps.starts[0] = (end - gaps.lengths[0]) & CLOCK_MASK


@inline_kernel
def forget_old(gaps: Gaps, filters: Filters) -> None:
    """Call this now and then, or a gap would look new after the clock's wrap."""
    if gaps.count and elapsed(gaps.starts[gaps.count - 1], filters.now) > 3 * LONG_AGO:
        gaps.count -= 1


@inline_kernel
def count(gaps: Gaps) -> int:
    return gaps.count


@kernel
def longest(gaps: Gaps, first: int, last: int, now: int) -> int:
    """The length of the longest gap that reaches in between two times, or 0."""
    length = 0
    for i in range(gaps.count):
        age = elapsed(gaps.starts[i], now)
        if age > elapsed(last, now) and age - gaps.lengths[i] < elapsed(first, now):
            length = max(length, gaps.lengths[i])
    return length


@inline_kernel
def hiding_since(gaps: Gaps, time: int, now: int) -> int:
    """The samples since a time at which a beat would have been lost."""
    total = 0
    for i in range(gaps.count):
        too_old = max(elapsed(gaps.starts[i], now) - elapsed(time, now), 0)
        total += max(gaps.lengths[i] - max(too_old, SHORTEST_HIDING), 0)
    return total
