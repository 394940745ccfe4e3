"""The odds that gaps in the signal hid a beat.

An interval with gaps in it is either as long as it looks, or is several intervals whose beats fell
in those gaps. The patient's RR histogram says which is likelier, so one gap where a beat was due
spoils an interval, and a few gaps anywhere else do not.
"""

from beatline.core.base.arithmetic import clamp, log2, ramp
from beatline.core.base.clocks import elapsed
from beatline.core.base.filters import Filters
from beatline.core.base.kernel import Array, Int16, Struct, array, inline_kernel, kernel
from beatline.core.base.units import octaves, samples
from beatline.core.lead.candidates import REFRACTORY, Candidate, Candidates
from beatline.core.lead.gaps import KEPT, SHORTEST_HIDING, Gaps, longest

from .decision import Decision
from .rr_model import RrModel, log_chance

# Logarithms of odds: with no gap at all, the least with one, and with one that is too long.
UNBROKEN, _IMPLAUSIBLE, CERTAIN = octaves(-64), octaves(-32), octaves(32)

_TOO_LONG = samples(1)  # for a gap to leave anything known of its interval
_QRS_REACH = samples(0.080)  # from the R peak, to each side
# A hidden beat often leaves its T wave, or an edge of its QRS. Against the height of a beat.
TRACE, _TRACE_WEIGHT = (octaves(-4), octaves(-2)), 2
# Until the histogram has filled, it gives hidden beats too little chance, and would learn them.
_LEARNING_BEATS, _LEARNING_ODDS, _LONG_RR = 32, octaves(2), samples(1.5)
_BINS_PER_E = log2(23)  # the histogram's, in a factor of e


class HiddenBeats(Struct):
    chances: Array[Int16] = array(KEPT)  # of a beat in each gap
    beats: Int16  # so far
    # Of the last beat.
    odds: Int16  # the logarithm of the odds that one was hidden before it
    cut: Int16  # the length of the longest gap in its QRS


@inline_kernel
def join_segments(candidates: Candidates, last: Candidate) -> None:
    """Let no gap break the rhythm in the search. Each is weighed once a beat has been chosen."""
    for index in range(candidates.count):
        candidates.queue[index].segment = last.segment


@kernel
def weigh_gap(
    own: HiddenBeats, gaps: Gaps, decision: Decision, rr_model: RrModel, index: int
) -> None:
    """Viterbi's search again: the likeliest way to a beat in a gap, counted from the oldest."""
    previous, gap = decision.clear_time, gaps.count - 1 - index
    first, rr = decision.beat.time, decision.next_rr
    if elapsed(first, gaps.starts[gap]) >= rr:  # it is not in the interval after the beat
        first, rr = previous, elapsed(previous, first)
    start, length = elapsed(first, gaps.starts[gap]), gaps.lengths[gap]
    if start >= rr:  # nor in the one before
        return
    chance = _step(rr_model, start, length)
    for earlier in range(gap + 1, gaps.count):
        earlier_start = elapsed(first, gaps.starts[earlier])
        if earlier_start < rr and own.chances[earlier] > UNBROKEN:
            between = start - earlier_start - gaps.lengths[earlier]
            through = _step(rr_model, between, length + gaps.lengths[earlier])
            chance = max(chance, own.chances[earlier] + through)
    own.chances[gap] = max(chance + log2(max(length - SHORTEST_HIDING, 1)), UNBROKEN)


@inline_kernel
def weigh_beat(
    own: HiddenBeats, gaps: Gaps, decision: Decision, rr_model: RrModel, filters: Filters
) -> None:
    """Keep a new beat's intervals, unless a gap is likely to have hidden a beat in them."""
    previous, now = decision.clear_time, filters.now
    own.odds, own.cut = UNBROKEN, 0
    own.beats = min(own.beats + 1, _LEARNING_BEATS)
    if not gaps.count:
        return
    beat = decision.beat
    own.cut = longest(gaps, beat.time - _QRS_REACH, beat.time + _QRS_REACH, now)
    if own.cut > SHORTEST_HIDING:
        beat.prominence = 0  # so that what is left of it starts no template
    if decision.rr:
        own.odds = _hidden_odds(own, gaps, rr_model, previous, beat.time, now)
    if own.odds != UNBROKEN:
        own.odds += _TRACE_WEIGHT * ramp(decision.passed_before - beat.height, *TRACE)
        is_early = own.beats < _LEARNING_BEATS and decision.rr > _LONG_RR
        if is_early and longest(gaps, previous, beat.time, now) > SHORTEST_HIDING:
            own.odds = max(own.odds + _LEARNING_ODDS, 0)
        decision.rr *= own.odds < 0
    if _hidden_odds(own, gaps, rr_model, beat.time, beat.time + decision.next_rr, now) >= 0:
        decision.next_rr = decision.rr


@kernel
def _hidden_odds(
    own: HiddenBeats, gaps: Gaps, rr_model: RrModel, first: int, last: int, now: int
) -> int:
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
            best = max(best, own.chances[i] + _step(rr_model, rr - start - length, length))
    return clamp(best - _step(rr_model, rr, 0), _IMPLAUSIBLE, CERTAIN // 2)


@kernel
def _step(rr_model: RrModel, shortest: int, slack: int) -> int:
    """The logarithm of the chance, for each sample, of an interval in this range."""
    rr = shortest + slack // 2
    if rr < REFRACTORY:
        return UNBROKEN
    return log_chance(rr_model, shortest, shortest + slack) + _BINS_PER_E - log2(rr)
