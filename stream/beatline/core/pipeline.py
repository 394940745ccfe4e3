"""The default method: all of its state, and the order in which its stages see a sample."""

from . import (
    announcer,
    background,
    candidates,
    crests,
    details,
    evidence,
    familiarity,
    features,
    filters,
    irregularity,
    learning,
    level,
    normal,
    probe,
    qrs,
    reports,
    spacing,
    templates,
    timing,
    traits,
    waves,
    windows,
    witness,
)
from .arithmetic import log2
from .kernel import Record, inline_kernel, kernel, record
from .units import CHORES, TICK, aged, elapsed

# All zeros is the state before the first sample.
STATE = record(
    filters=filters.FILTERS,
    crests=crests.CRESTS,
    background=background.BACKGROUND,
    level=level.LEVEL,
    announcer=announcer.ANNOUNCER,
    candidates=candidates.CANDIDATES,
    probe=probe.PROBE,
    echo=familiarity.ECHO,
    spacing=spacing.SPACING,
    qrs=qrs.QRS,
    waves=waves.WAVES,
    timing=timing.TIMING,
    templates=templates.TEMPLATES,
    traits=traits.TRAITS,
    normal=normal.NORMAL,
    reports=reports.REPORTS,
    features=features.FEATURES,
    details=details.DETAILS,
    witness=witness.WITNESS,
    windows=windows.WINDOWS,
    irregularity=irregularity.IRREGULARITY,
)
# From here on the state is touched only `for_models`, so a device without them need not have it.
FIRST_FOR_MODELS = f"features.{features.DETAILS[0]}"


@inline_kernel
def step(state: Record, for_models: bool) -> int:
    """Pass one or more `ready` samples. The result's bits say what the last put in `reports`."""
    until_tick = TICK - (state.filters.now & (TICK - 1))
    phase = crests.follow(state.crests, state.filters, min(state.filters.ready, until_tick))
    news = 0
    # A crest can be under the floor before the first chores have set a threshold.
    if phase == crests.SETTLING and state.crests.top >= level.FLOOR:
        news = _announce(state)
    elif phase == crests.CLOSED:
        _close_crest(state)
    if state.filters.now % TICK == 0:
        news |= _tick(state, for_models)
    return news


@kernel
def _announce(state: Record) -> int:
    if not announcer.announce(state, state.qrs.known, state.qrs.beat[0].time):
        return 0
    polarity = state.templates.slots[state.templates.dominant].polarity
    probe.locate(state.probe, state.filters, state.announcer.time, polarity)
    reports.report_peak(state.reports, state.probe)
    return reports.PEAK


@kernel
def _close_crest(state: Record) -> None:
    time = crests.crest_time(state.crests, state.filters.now)
    stretch = filters.stretch_at(state.filters, time)
    if state.crests.top >= level.FLOOR:
        height = log2(state.crests.top)
        candidates.admit(state.candidates, time, stretch, height, state.level.height)
    state.crests.top = level.threshold(state.level)


@inline_kernel
def _tick(state: Record, for_models: bool) -> int:
    background.note(state.background, state.filters)
    if for_models:
        windows.note(state.windows, state.filters)
    if state.filters.now % CHORES == 0:
        _do_chores(state)
    news = 0
    if qrs.may_decide(state.candidates, state.level.height, state.filters.now):
        news = _decide(state, for_models)
    if state.filters.now % windows.HOP == 0 and for_models:
        news |= reports.WINDOW
    return news


@kernel
def _do_chores(state: Record) -> None:
    now = state.filters.now
    if state.qrs.known:
        state.qrs.known = level.wait(state.level, elapsed(state.qrs.beat[0].time, now))
    if not state.crests.countdown:
        state.crests.top = level.threshold(state.level)
    state.filters.gap_edge_at = aged(state.filters.gap_edge_at, now)
    state.announcer.time = aged(state.announcer.time, now)
    state.candidates.shadow_time = aged(state.candidates.shadow_time, now)
    state.echo.time = aged(state.echo.time, now)


@kernel
def _decide(state: Record, for_models: bool) -> int:
    now, waiting = state.filters.now, state.candidates
    tallest = 0
    for index in range(waiting.count):
        tallest = max(tallest, waiting.queue[index].height)
    recent = state.level.height or tallest
    usual = state.templates.slots[state.templates.dominant].height
    neighbours = min(tallest, max(recent, usual))  # an artifact is no neighbour
    floor = background.around(state.background, now, now, spacing.NOISE_REACH)
    spacing.note_noise(state.spacing, floor - min(recent, usual or recent))
    for index in range(waiting.count):
        candidate = waiting.queue[index]
        if not candidate.described:
            familiarity.describe(candidate, state.probe, state.filters, state.templates, state.echo)
        evidence.weigh(candidate, state.background, now, recent, neighbours)
    if not qrs.decide(state.qrs, waiting, state.spacing, now):
        return 0
    level.learn(state.level, state.qrs.beat[0].height)
    if state.qrs.rr:
        spacing.learn(state.spacing, state.qrs.rr, state.qrs.beat[0])
    learning.take_beat(state, for_models)
    return reports.BEAT
