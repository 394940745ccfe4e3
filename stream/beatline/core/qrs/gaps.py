"""The last gaps in the signal, and the odds that they hid a beat.

An interval with gaps in it is either as long as it looks, or is several intervals whose beats fell
in those gaps. The patient's RR histogram says which is likelier, so one gap where a beat was due
spoils an interval, and a few gaps anywhere else do not.
"""

import numpy as np

from beatline.core.base.arithmetic import clamp, log2, ramp
from beatline.core.base.clocks import CLOCK_MASK, LONG_AGO, elapsed
from beatline.core.base.filters import BRIDGED_SAMPLES, in_gap
from beatline.core.base.kernel import Record, inline_kernel, kernel, record
from beatline.core.base.units import TICK, octaves, samples

from .rr_model import REFRACTORY, log_chance

# Logarithms of odds: with no gap at all, the least with one, and with one that is too long.
UNBROKEN, _IMPLAUSIBLE, CERTAIN = octaves(-64), octaves(-32), octaves(32)

KEPT = 16  # gaps: those of 3 s, when a tenth of the samples are lost in blocks of 20 ms
_TOO_LONG = samples(1)  # for a gap to leave anything known of its interval
SHORTEST_HIDING = samples(0.035)  # a shorter gap leaves enough of a QRS to find it by
_QRS_REACH = samples(0.080)  # from the R peak, to each side
# A hidden beat often leaves its T wave, or an edge of its QRS. Against the height of a beat.
TRACE, _TRACE_WEIGHT = (octaves(-4), octaves(-2)), 2
# Until the histogram has filled, it gives hidden beats too little chance, and would learn them.
_LEARNING_BEATS, _LEARNING_ODDS, _LONG_RR = 32, octaves(2), samples(1.5)
_BINS_PER_E = log2(23)  # the histogram's, in a factor of e

GAPS = record(
    starts=(np.int32, KEPT),  # newest first
    lengths=(np.int16, KEPT),
    chances=(np.int16, KEPT),  # from `weigh_gap`
    count=np.int16,
    beats=np.int16,  # so far
    is_open=np.int16,  # whether the newest goes on
    edges=np.int32,  # the filters' count of them, when it was last read
    # Of the last beat.
    hidden=np.int16,  # the logarithm of the odds that one was hidden before it
    cut=np.int16,  # the length of the longest gap in its QRS
)


@inline_kernel
def note(gaps: Record, filters: Record) -> None:
    """Call this on every tick."""
    if gaps.is_open or gaps.edges != filters.gap_edges:
        _follow(gaps, filters)


@kernel
def _follow(gaps: Record, filters: Record) -> None:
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
def forget_old(gaps: Record, now: int) -> None:
    """Call this now and then, or a gap would look new after the clock's wrap."""
    if gaps.count and elapsed(gaps.starts[gaps.count - 1], now) > 3 * LONG_AGO:
        gaps.count -= 1


@kernel
def longest(gaps: Record, first: int, last: int, now: int) -> int:
    """The length of the longest gap that reaches in between two times, or 0."""
    length = 0
    for i in range(gaps.count):
        age = elapsed(gaps.starts[i], now)
        if age > elapsed(last, now) and age - gaps.lengths[i] < elapsed(first, now):
            length = max(length, gaps.lengths[i])
    return length


@inline_kernel
def hiding_since(gaps: Record, time: int, now: int) -> int:
    """The samples since a time at which a beat would have been lost."""
    total = 0
    for i in range(gaps.count):
        too_old = max(elapsed(gaps.starts[i], now) - elapsed(time, now), 0)
        total += max(gaps.lengths[i] - max(too_old, SHORTEST_HIDING), 0)
    return total


@kernel
def weigh_gap(gaps: Record, decision: Record, rr_model: Record, previous: int, index: int) -> None:
    """Viterbi's search again: find the likeliest way to a beat in this gap.

    Call this for each gap, the oldest first, and then `weigh_beat`.
    """
    first, rr = decision.beat[0].time, decision.next_rr
    if elapsed(first, gaps.starts[index]) >= rr:  # it is not in the interval after the beat
        first, rr = previous, elapsed(previous, first)
    start, length = elapsed(first, gaps.starts[index]), gaps.lengths[index]
    if start >= rr:  # nor in the one before
        return
    chance = _step(rr_model, start, length)
    for earlier in range(index + 1, gaps.count):
        earlier_start = elapsed(first, gaps.starts[earlier])
        if earlier_start < rr and gaps.chances[earlier] > UNBROKEN:
            between = start - earlier_start - gaps.lengths[earlier]
            through = _step(rr_model, between, length + gaps.lengths[earlier])
            chance = max(chance, gaps.chances[earlier] + through)
    gaps.chances[index] = max(chance + log2(max(length - SHORTEST_HIDING, 1)), UNBROKEN)


@inline_kernel
def weigh_beat(gaps: Record, decision: Record, rr_model: Record, previous: int, now: int) -> None:
    """Keep a new beat's intervals, unless a gap is likely to have hidden a beat in them.

    `previous` is the time of the last beat that was not faint.
    """
    gaps.hidden, gaps.cut = UNBROKEN, 0
    gaps.beats = min(gaps.beats + 1, _LEARNING_BEATS)
    if not gaps.count:
        return
    beat = decision.beat[0]
    gaps.cut = longest(gaps, beat.time - _QRS_REACH, beat.time + _QRS_REACH, now)
    if gaps.cut > SHORTEST_HIDING:
        beat.prominence = 0  # so that what is left of it starts no template
    if decision.rr:
        gaps.hidden = _hidden_odds(gaps, rr_model, previous, beat.time, now)
    if gaps.hidden != UNBROKEN:
        gaps.hidden += _TRACE_WEIGHT * ramp(decision.passed_before - beat.height, *TRACE)
        is_early = gaps.beats < _LEARNING_BEATS and decision.rr > _LONG_RR
        if is_early and longest(gaps, previous, beat.time, now) > SHORTEST_HIDING:
            gaps.hidden = max(gaps.hidden + _LEARNING_ODDS, 0)
        decision.rr *= gaps.hidden < 0
    if _hidden_odds(gaps, rr_model, beat.time, beat.time + decision.next_rr, now) >= 0:
        decision.next_rr = decision.rr


@kernel
def _hidden_odds(gaps: Record, rr_model: Record, first: int, last: int, now: int) -> int:
    """The logarithm of the odds that a beat was lost between these two."""
    length = longest(gaps, first, last, now)
    if not length:
        return UNBROKEN
    if length >= _TOO_LONG:
        return CERTAIN
    best, rr = UNBROKEN, elapsed(first, last)
    for i in range(gaps.count):
        start, length = elapsed(first, gaps.starts[i]), gaps.lengths[i]
        if start < rr:
            best = max(best, gaps.chances[i] + _step(rr_model, rr - start - length, length))
    return clamp(best - _step(rr_model, rr, 0), _IMPLAUSIBLE, CERTAIN // 2)


@kernel
def _step(rr_model: Record, shortest: int, slack: int) -> int:
    """The logarithm of the chance, for each sample, of an interval in this range."""
    rr = shortest + slack // 2
    if rr < REFRACTORY:
        return UNBROKEN
    return log_chance(rr_model, shortest, shortest + slack) + _BINS_PER_E - log2(rr)
