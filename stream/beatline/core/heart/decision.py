"""Decide which candidates are beats: those of the sequence with the most points.

A clear beat is confirmed by the next clear one. A doubtful one waits for as long as it may, so
that what follows can speak for or against it. The search is Viterbi's, with a fixed lag, and
takes the place of a search-back: a low wave wins when it fills a gap in the rhythm.
"""

from beatline.core.base.clocks import elapsed
from beatline.core.base.kernel import Int16, Int32, Struct, copy, inline_kernel
from beatline.core.base.units import octaves, samples
from beatline.core.lead import pacing
from beatline.core.lead.candidates import Candidate, Candidates, drop, tallest
from beatline.core.lead.evidence import score_size
from beatline.core.lead.noise_level import NOISE_REACH, around
from beatline.core.lead.state import Lead
from beatline.core.lead.templates import dominant

from .rr_model import IMPOSSIBLE, RrModel, interval_points, note_noise, open_interval_points

_DEADLINE = samples(1.82)  # leaves room within 2 s for a tick, the R peak's offset and resampling
_WHOLE_BEAT = samples(0.410)  # until its T wave has passed the filters, and can be measured
CLEAR = 250  # points at which more waiting seldom changes the choice
_CONFIRMING_DEPTH = octaves(1.25)  # under the level; a lower wave confirms no beat
LATEST_T_WAVE = samples(0.55)  # after a beat, even in a slow rhythm

_NONE = -1


class Decision(Struct):
    beat: Candidate  # the last one confirmed
    clear_time: Int32  # its time, but never older than LONG_AGO
    rr: Int32  # samples before and after it; 0 if unknown
    next_rr: Int32
    next_likeness: Int32
    # The height of the tallest wave that was passed over: since that beat, and before it.
    passed: Int16
    passed_before: Int16
    cycle: Int16  # samples in which a wide, steady tachycardia repeats; 0 for any other wave
    # From one stage to the next.
    final: Int16  # how many of the oldest candidates have points that will not change
    chosen: Int16  # the candidate to confirm, or _NONE
    following: Int16
    dropped: Int16  # how many of the oldest are no beats


@inline_kernel
def is_due(lead: Lead) -> bool:
    """Whether a candidate can wait no longer, or a new one may confirm it."""
    candidates, level = lead.candidates, lead.signal_level.height
    if not candidates.count:
        return False
    if _is_overdue(candidates.queue[0], lead.filters.now):
        return True
    if not candidates.changed or candidates.count == 1 or not level:
        return False
    return candidates.queue[candidates.count - 1].height > level - _CONFIRMING_DEPTH


@inline_kernel
def score_sizes(decision: Decision, rr_model: RrModel, lead: Lead) -> None:
    """Bring the evidence up to date. It is a candidate's points, until a network gives its own."""
    now, candidates, highest = lead.filters.now, lead.candidates, tallest(lead.candidates)
    recent, usual = lead.signal_level.height or highest, dominant(lead.templates).height
    neighbours = min(highest, max(recent, usual))  # an artifact is no neighbour
    floor = around(lead.noise_level, now, now, NOISE_REACH)
    note_noise(rr_model, floor - min(recent, usual or recent))
    for index in range(candidates.count):
        candidate = candidates.queue[index]
        score_size(candidate, lead.noise_level, now, recent, neighbours)
        if index >= candidates.scored:
            candidate.points = candidate.evidence
    candidates.changed, decision.final = 0, candidates.count


@inline_kernel
def awaits_a_beat(lead: Lead) -> bool:
    """In a slow rhythm a beat waits to its deadline, long after the network is sure of it."""
    waiting = lead.candidates
    return bool(lead.signal_level.has_beat and not _count_clear(waiting, waiting.scored))


@inline_kernel
def _count_clear(candidates: Candidates, final: int) -> int:
    clear = 0
    for index in range(final):
        clear += candidates.queue[index].points >= CLEAR
    return clear


@inline_kernel
def may_confirm(decision: Decision, lead: Lead) -> bool:
    """If not, `choose` would find nothing to do."""
    waiting = lead.candidates
    is_overdue = _is_overdue(waiting.queue[0], lead.filters.now)
    return is_overdue or _count_clear(waiting, decision.final) > 1


@inline_kernel
def extend(decision: Decision, rr_model: RrModel, lead: Lead, index: int) -> None:
    """Find the best sequence that ends at a candidate. Call this for each, the oldest first."""
    candidates, candidate = lead.candidates, lead.candidates.queue[index]
    total = interval_points(rr_model, decision.beat, candidate) if lead.signal_level.has_beat else 0
    candidate.first, candidate.second = index, _NONE
    for earlier in range(index):
        before = candidates.queue[earlier]
        through = before.total + interval_points(rr_model, before, candidate)
        if through > total:
            total = through
            candidate.first = before.first
            candidate.second = index if before.second == _NONE else before.second
    candidate.total = max(total + candidate.points, IMPOSSIBLE)


@inline_kernel
def choose(decision: Decision, rr_model: RrModel, lead: Lead) -> None:
    """After `extend`, choose at most one beat, and the candidates to drop."""
    candidates, now = lead.candidates, lead.filters.now
    end = _best_sequence(decision, rr_model, lead)
    if end != _NONE:
        first, second = candidates.queue[end].first, candidates.queue[end].second
        clear = 0 <= second < decision.final and (
            min(candidates.queue[first].points, candidates.queue[second].points) >= CLEAR
        )
        if elapsed(candidates.queue[first].time, now) >= (_WHOLE_BEAT if clear else _DEADLINE):
            decision.chosen, decision.following, decision.dropped = first, second, first
            return
        candidates.changed = clear
    overdue = 0
    while overdue < candidates.count and _is_overdue(candidates.queue[overdue], now):
        overdue += 1
    decision.chosen, decision.dropped = _NONE, overdue


@inline_kernel
def note_neighbours(decision: Decision, lead: Lead) -> None:
    """What lies beside the choice, for the models. What is left of a pulse hides no beat."""
    candidates = lead.candidates
    for index in range(decision.dropped):
        wave = candidates.queue[index]
        is_pulse = pacing.lead_time(lead.pacing, wave.time, lead.filters.now) < pacing.LATEST_MARK
        if elapsed(decision.beat.time, wave.time) > LATEST_T_WAVE and not is_pulse:
            decision.passed = max(decision.passed, wave.height)
    if decision.chosen != _NONE:
        following = decision.following
        decision.passed_before, decision.passed = decision.passed, 0
        decision.next_likeness = candidates.queue[following].likeness if following != _NONE else 0


@inline_kernel
def confirm(decision: Decision, lead: Lead) -> bool:
    """Carry out the choice. Say whether it brings a beat."""
    candidates, has_beat = lead.candidates, decision.chosen != _NONE
    if has_beat:
        beat, following = candidates.queue[decision.chosen], decision.following
        decision.rr = _interval(decision.beat, beat) if lead.signal_level.has_beat else 0
        decision.next_rr = _interval(beat, candidates.queue[following]) if following != _NONE else 0
        copy(decision.beat, beat)
        candidates.changed = 1
    if has_beat or decision.dropped:
        drop(candidates, decision.dropped + has_beat)
    return has_beat


@inline_kernel
def _is_overdue(candidate: Candidate, now: int) -> bool:
    return elapsed(candidate.time, now) >= _DEADLINE


@inline_kernel
def _best_sequence(decision: Decision, rr_model: RrModel, lead: Lead) -> int:
    """The index of its last member, or _NONE if no beat at all is best."""
    now, end = lead.filters.now, _NONE
    best = open_interval_points(rr_model, decision.beat, now) if lead.signal_level.has_beat else 0
    for index in range(lead.candidates.count):
        candidate = lead.candidates.queue[index]
        ended = candidate.total + open_interval_points(rr_model, candidate, now)
        if ended > best:
            best, end = ended, index
    return end


@inline_kernel
def _interval(earlier: Candidate, later: Candidate) -> int:
    return elapsed(earlier.time, later.time) if earlier.segment == later.segment else 0
