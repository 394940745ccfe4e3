"""From the waiting candidates to a confirmed beat, in stages that each take a bounded time.

`run` does one stage and names the next. All that they share is in the pipeline's state, so a host
runs them back to back, and a device may stop after any of them and go on later.
"""

from .base.kernel import Record, inline_kernel, kernel
from .beats import normal_beat
from .qrs import (
    candidate_network,
    candidates,
    decision,
    evidence,
    gaps,
    noise_level,
    rr_model,
    signal_level,
)

# NO_BEAT and CONFIRMED are the ends. SEARCH has a number for each candidate, and GAP for each gap.
NO_BEAT, SHAPE, SIZES, NETWORK_INPUTS, NETWORK, SEARCH = range(6)
CHOICE = SEARCH + candidates.CAPACITY
GAP = CHOICE + 1
LEVELS = GAP + gaps.KEPT
CONFIRMED = LEVELS + 1


@kernel
def run_all(state: Record, weights: Record, for_models: bool) -> bool:
    """Say whether a beat was confirmed."""
    stage = first(state)
    while NO_BEAT < stage < CONFIRMED:
        stage = run(state, stage, weights, for_models)
    return stage == CONFIRMED


@inline_kernel
def first(state: Record) -> int:
    return SIZES if state.candidates.queue[state.candidates.count - 1].described else SHAPE


@inline_kernel
def run(state: Record, stage: int, weights: Record, for_models: bool) -> int:
    waiting, now = state.candidates, state.filters.now
    if stage == SHAPE:
        evidence.score_shape(candidates.oldest_undescribed(waiting), state, for_models)
        return first(state)
    if stage == SIZES:
        _score_sizes(state, for_models)
        if not for_models:
            return SEARCH
        state.rr_model.discount = rr_model.NETWORK_DISCOUNT
        candidate_network.pass_plain(state)
        return NETWORK_INPUTS if candidate_network.is_due(waiting, now) else _after_points(state)
    if for_models and stage == NETWORK_INPUTS:
        recent, tallest = _heights(state)
        candidate_network.describe(state, recent, tallest, normal_beat.t_height(state.normal_beat))
        return NETWORK
    if for_models and stage == NETWORK:
        candidate_network.score(state, weights)
        candidate_network.pass_plain(state)
        return _after_points(state)
    if stage < CHOICE:
        decision.extend(state.decision, waiting, state.rr_model, stage - SEARCH)
        return stage + 1 if stage + 1 - SEARCH < waiting.count else CHOICE
    if stage == CHOICE:
        if not decision.decide(state.decision, waiting, state.rr_model, now, for_models):
            return NO_BEAT
        return GAP if for_models and state.gaps.count else LEVELS
    if for_models and stage < LEVELS:
        index = state.gaps.count - 1 - (stage - GAP)
        gaps.weigh_gap(state.gaps, state.decision, state.rr_model, state.last_beat.time, index)
        return stage + 1 if index else LEVELS
    _learn_levels(state, for_models)
    return CONFIRMED


@inline_kernel
def _heights(state: Record) -> tuple[int, int]:
    """That of recent beats, and that of the tallest candidate."""
    tallest = 0
    for index in range(state.candidates.count):
        tallest = max(tallest, state.candidates.queue[index].height)
    return state.signal_level.height or tallest, tallest


@inline_kernel
def _score_sizes(state: Record, for_models: bool) -> None:
    now, waiting = state.filters.now, state.candidates
    recent, tallest = _heights(state)
    usual = state.templates.slots[state.templates.dominant].height
    neighbours = min(tallest, max(recent, usual))  # an artifact is no neighbour
    floor = noise_level.around(state.noise_level, now, now, rr_model.NOISE_REACH)
    rr_model.note_noise(state.rr_model, floor - min(recent, usual or recent))
    for index in range(waiting.count):
        candidate = waiting.queue[index]
        evidence.score_size(candidate, state.noise_level, now, recent, neighbours)
        if not for_models or index >= waiting.scored:
            candidate.points = candidate.evidence
    waiting.changed = 0


@inline_kernel
def _after_points(state: Record) -> int:
    waiting = state.candidates
    return SEARCH if decision.may_confirm(waiting, waiting.scored, state.filters.now) else NO_BEAT


@inline_kernel
def _learn_levels(state: Record, for_models: bool) -> None:
    if for_models:
        now = state.filters.now
        gaps.weigh_beat(state.gaps, state.decision, state.rr_model, state.last_beat.time, now)
    signal_level.learn(state.signal_level, state.decision.beat[0].height)
    if state.decision.rr:
        rr_model.learn(state.rr_model, state.decision.rr, state.decision.beat[0])
