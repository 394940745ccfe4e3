"""The method `qrs`: R peaks from height and timing alone, with no shapes and no classes.

A provisional peak becomes a beat unless a taller wave follows it, which shows a P wave.
"""

import numpy as np

from . import announcer, background, crests, filters, level, probe, reports, width
from .kernel import Record, inline_kernel, kernel, record
from .spacing import REFRACTORY
from .units import CHORES, TICK, aged, elapsed, octaves, samples

# These two gave the fewest errors on the tuning records.
_P_WAVE_END = samples(0.300)
_P_WAVE_DEPTH = octaves(0.25)
_HOLD = _P_WAVE_END + crests.CLOSING_DELAY  # until any such wave has been seen

# All zeros is the state before the first sample.
STATE = record(
    filters=filters.FILTERS,
    crests=crests.CRESTS,
    background=background.BACKGROUND,
    level=level.LEVEL,
    announcer=announcer.ANNOUNCER,
    probe=probe.PROBE,  # it has the R peak of the wave that is held
    reports=reports.REPORTS,
    held=np.int32,  # the height of a peak that is not yet a beat, or 0
    held_stretch=np.int32,
    stretch=np.int32,  # of the last beat
    known=np.int32,  # whether there is one
)


@inline_kernel
def step(state: Record, _for_models: bool) -> int:
    until_tick = TICK - (state.filters.now & (TICK - 1))
    phase = crests.follow(state.crests, state.filters, min(state.filters.ready, until_tick))
    now, news = state.filters.now, 0
    if phase == crests.SETTLING and state.crests.top >= level.FLOOR:
        news = _announce(state)
    elif phase == crests.CLOSED:
        state.crests.top = level.threshold(state.level)
    if now % TICK == 0:
        background.note(state.background, state.filters)
        if state.held and elapsed(state.probe.time, now) >= _HOLD:
            news |= _confirm(state)
        if now % CHORES == 0:
            _do_chores(state)
    return news


@kernel
def _announce(state: Record) -> int:
    before = state.announcer.time
    if not announcer.announce(state, state.known, state.reports.beat_time):
        return 0
    height, time = state.announcer.height, state.announcer.time
    since = elapsed(before, time)
    overrules = since < REFRACTORY or (since < _P_WAVE_END and height > state.held + _P_WAVE_DEPTH)
    news = _confirm(state) if state.held and not overrules else 0
    probe.locate(state.probe, state.filters, time, state.probe.polarity)
    reports.report_peak(state.reports, state.probe)
    state.held, state.held_stretch = height, filters.stretch_at(state.filters, time)
    return news | reports.PEAK


@kernel
def _confirm(state: Record) -> int:
    found, time = state.reports, state.probe.time
    follows = state.known > 0 and state.held_stretch == state.stretch
    reports.report_beat(found, time, state.probe.fine, follows)
    found.label = reports.UNREADABLE
    found.width = width.measure(state.probe.window, state.filters, time)
    level.learn(state.level, state.held)
    state.held, state.stretch, state.known = 0, state.held_stretch, 1
    return reports.BEAT


@kernel
def _do_chores(state: Record) -> None:
    now = state.filters.now
    if state.known:
        state.known = level.wait(state.level, elapsed(state.reports.beat_time, now))
    if not state.crests.countdown:
        state.crests.top = level.threshold(state.level)
    state.filters.gap_edge_at = aged(state.filters.gap_edge_at, now)
    state.announcer.time = aged(state.announcer.time, now)
