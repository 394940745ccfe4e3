"""Decide which candidates are beats: those of the sequence with the most points.

A clear beat is confirmed by the next clear one. A doubtful one waits for as long as it may, so
that what follows can speak for or against it. The search is Viterbi's, with a fixed lag, and
takes the place of a search-back: a low wave wins when it fills a gap in the rhythm.
"""

import numpy as np

from beatline.core.base.clocks import elapsed
from beatline.core.base.kernel import Record, inline_kernel, kernel, record
from beatline.core.base.units import octaves, samples

from .candidates import CANDIDATE, copy, drop
from .rr_model import IMPOSSIBLE, interval_points, open_interval_points

_DEADLINE = samples(1.82)  # leaves room within 2 s for a tick, the R peak's offset and resampling
_WHOLE_BEAT = samples(0.410)  # until its T wave has passed the filters, and can be measured
_CLEAR = 250  # points at which more waiting seldom changes the choice
_CONFIRMING_DEPTH = octaves(1.25)  # under the level; a lower wave confirms no beat
_T_WAVE_END = samples(0.55)  # even in a slow rhythm

_NONE = -1

DECISION = record(
    beat=(CANDIDATE, 1),  # the last one confirmed
    known=np.int32,  # whether there is one
    rr=np.int32,  # samples before and after it; 0 if unknown
    next_rr=np.int32,
    next_likeness=np.int32,
    # The height of the tallest wave that was passed over: since that beat, and before it.
    passed=np.int16,
    passed_before=np.int16,
)


@inline_kernel
def may_decide(candidates: Record, level: int, now: int) -> bool:
    if not candidates.count:
        return False
    if _is_due(candidates.queue[0], now):
        return True
    if not candidates.changed or candidates.count == 1 or not level:
        return False
    return bool(candidates.queue[candidates.count - 1].height > level - _CONFIRMING_DEPTH)


@inline_kernel
def count_clear(candidates: Record, final: int) -> int:
    clear = 0
    for index in range(final):
        clear += candidates.queue[index].points >= _CLEAR
    return clear


@inline_kernel
def may_confirm(candidates: Record, final: int, now: int) -> bool:
    """If not, `decide` would find nothing to do."""
    return count_clear(candidates, final) > 1 or _is_due(candidates.queue[0], now)


@inline_kernel
def extend(decision: Record, candidates: Record, rr_model: Record, index: int) -> None:
    """Find the best sequence that ends at a candidate. Call this for each, the oldest first."""
    candidate = candidates.queue[index]
    total = interval_points(rr_model, decision.beat[0], candidate) if decision.known else 0
    candidate.first, candidate.second = index, _NONE
    for earlier in range(index):
        before = candidates.queue[earlier]
        through = before.total + interval_points(rr_model, before, candidate)
        if through > total:
            total = through
            candidate.first = before.first
            candidate.second = index if before.second == _NONE else before.second
    candidate.total = max(total + candidate.points, IMPOSSIBLE)


@kernel
def decide(
    decision: Record, candidates: Record, rr_model: Record, now: int, for_models: bool
) -> bool:
    """After `extend`, confirm at most one beat."""
    final = candidates.scored if for_models else candidates.count  # whose points will not change
    end = _best_sequence(decision, candidates, rr_model, now)
    if end != _NONE:
        first, second = candidates.queue[end].first, candidates.queue[end].second
        clear = 0 <= second < final and (
            min(candidates.queue[first].points, candidates.queue[second].points) >= _CLEAR
        )
        age = elapsed(candidates.queue[first].time, now)
        if age >= (_WHOLE_BEAT if clear else _DEADLINE):
            if for_models:
                _note_neighbours(decision, candidates, first, second)
            _confirm(decision, candidates, first, second)
            return True
        candidates.changed = clear
    while candidates.count and _is_due(candidates.queue[0], now):
        if for_models:
            _pass_over(decision, candidates, 1)
        drop(candidates, 1)
    return False


@inline_kernel
def _is_due(candidate: Record, now: int) -> bool:
    return elapsed(candidate.time, now) >= _DEADLINE


@inline_kernel
def _best_sequence(decision: Record, candidates: Record, rr_model: Record, now: int) -> int:
    """The index of its last member, or _NONE if no beat at all is best."""
    best = open_interval_points(rr_model, decision.beat[0], now) if decision.known else 0
    end = _NONE
    for index in range(candidates.count):
        candidate = candidates.queue[index]
        ended = candidate.total + open_interval_points(rr_model, candidate, now)
        if ended > best:
            best, end = ended, index
    return end


@inline_kernel
def _confirm(decision: Record, candidates: Record, first: int, second: int) -> None:
    beat = candidates.queue[first]
    decision.rr = _interval(decision.beat[0], beat) if decision.known else 0
    decision.next_rr = _interval(beat, candidates.queue[second]) if second != _NONE else 0
    copy(decision.beat, 0, beat)
    decision.known = 1
    drop(candidates, first + 1)
    candidates.changed = 1


@inline_kernel
def _note_neighbours(decision: Record, candidates: Record, first: int, second: int) -> None:
    _pass_over(decision, candidates, first)
    decision.passed_before, decision.passed = decision.passed, 0
    decision.next_likeness = candidates.queue[second].likeness if second != _NONE else 0


@inline_kernel
def _pass_over(decision: Record, candidates: Record, count: int) -> None:
    for index in range(count):
        wave = candidates.queue[index]
        if elapsed(decision.beat[0].time, wave.time) > _T_WAVE_END:
            decision.passed = max(decision.passed, wave.height)


@inline_kernel
def _interval(earlier: Record, later: Record) -> int:
    return elapsed(earlier.time, later.time) if earlier.segment == later.segment else 0
