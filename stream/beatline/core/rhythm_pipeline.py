"""After the models: labelled beats and scored windows in, episodes and quality out.

Each `take` function gets the number of the present sample, and may leave changes in `episodes`.
"""

import numpy as np

from .base.clocks import STAMP_MASK, before, limit_age
from .base.cusum import margins
from .base.kernel import Record, inline_kernel, kernel, record
from .base.reports import NORMAL, RATE_INTERVALS, SUPRAVENTRICULAR, UNREADABLE, VENTRICULAR
from .base.units import FINE_STEPS, octaves
from .qrs.gaps import CERTAIN, UNBROKEN
from .rhythm import arrests, asystole_timer, episodes, presence, quality, runs, transitions
from .rhythm.episodes import AF, QUALITY, VF
from .rhythm.windows import HOP

# Beats that are still found, but are too noisy to label, say so as well as the model does.
_UNREADABLE, _OF_BEATS, _UNREADABLE_SCORE = 3, 4, margins(0.5)
_RECURRING_P = octaves(0.3125)  # of likeness; with such P waves it may be atrial ectopy after all
_STAMP_ROUND = 64 * HOP  # samples; any number far short of the wrap would do

# All zeros, with the limits set, is the state before the first sample.
STATE = record(
    limits=transitions.LIMITS,
    episodes=episodes.EPISODES,
    quality=quality.QUALITY,
    transitions=transitions.TRANSITIONS,
    runs=runs.RUNS,
    asystole_timer=asystole_timer.ASYSTOLE_TIMER,
    withheld_beats=np.int32,  # beats whose heart rate still has a withheld wave in it
    presence=presence.PRESENCE,
    mean_rr=np.int32,  # of the last beat that was reported
)


@inline_kernel
def hides_beats(state: Record) -> bool:
    return bool(episodes.is_open(state.episodes, VF) or state.quality.swinging)


@kernel
def take_beat(state: Record, beat: Record, beat_age: int, sample: int) -> bool:
    """Say whether to report it. Its intervals are set anew if a wave before it was withheld."""
    state.episodes.now = sample & STAMP_MASK
    if not beat.rr and not UNBROKEN < beat.hidden < CERTAIN:
        runs.forget(state.runs)
    if hides_beats(state) or beat.faint:
        state.withheld_beats = RATE_INTERVALS
        return False
    _overrule_label(state, beat)
    if beat.obscured:
        state.quality.doubted = state.episodes.now
    runs.add(state.runs, beat, before(state.episodes.now, beat_age), state.limits)
    _mend_intervals(state, beat)
    presence.note_beat(state.presence, beat.clarity, state.runs.times[0])
    if not quality.is_off(state.quality) and not state.presence.absent:
        transitions.on_beat(state, beat)
    asystole_timer.note_beat(state.asystole_timer, state.runs.times[0], state.episodes.now)
    return True


@kernel
def take_window(state: Record, window: Record, sample: int) -> None:
    state.episodes.now = sample & STAMP_MASK
    signal, timer, now = state.quality, state.asystole_timer, state.episodes.now
    was_down = signal.dead.on or quality.is_down(signal, now)
    asystole_timer.follow(timer, window, state.presence, state.transitions.vf.on, now)
    _follow_quality(state, window, now)
    if was_down:
        asystole_timer.restart(timer, now if quality.is_off(signal) else signal.since)
    arrests.on_window(state, window)
    if now % _STAMP_ROUND < HOP:
        _limit_ages(state, now)


@inline_kernel
def take_end(state: Record, sample: int) -> None:
    state.episodes.now = sample & STAMP_MASK
    asystole_timer.measure(state.asystole_timer, state.episodes.now, state.episodes.now)
    arrests.on_end(state)


@inline_kernel
def _follow_quality(state: Record, window: Record, now: int) -> None:
    signal, timer, limits = state.quality, state.asystole_timer, state.limits
    arrest = state.transitions.vf.on or state.transitions.vt.on
    beatless, active = timer.length >= limits.asystole, timer.flat < limits.asystole
    if runs.among(state.runs.unreadable, _OF_BEATS) >= _UNREADABLE:
        window.noise = max(window.noise, _UNREADABLE_SCORE)
    quality.follow(signal, window, arrest, beatless, active, now)
    is_off, is_noisy = (
        quality.is_off(signal),
        quality.is_doubtful(signal) or timer.last_active == now,
    )
    presence.follow(state.presence, is_off, is_noisy, limits.asystole_from_start, now)
    if quality.name_state(signal, state.presence, now):
        episodes.report_change(state.episodes, QUALITY, True, signal.state, signal.since)


@kernel
def _limit_ages(state: Record, now: int) -> None:
    for name in range(QUALITY):
        state.episodes.changed[name] = limit_age(state.episodes.changed[name], now)
    signal, rhythms = state.quality, state.transitions
    for cusum in (signal.lost, signal.dead, signal.noisy, rhythms.vf, rhythms.vt, rhythms.af):
        cusum.since = limit_age(cusum.since, now)
    signal.since, signal.doubted = limit_age(signal.since, now), limit_age(signal.doubted, now)
    state.presence.since = limit_age(state.presence.since, now)
    state.runs.v_last = limit_age(state.runs.v_last, now)


@inline_kernel
def _overrule_label(state: Record, beat: Record) -> None:
    if state.transitions.vt_cycle and not beat.is_cut:
        beat.label = VENTRICULAR
    elif beat.label == SUPRAVENTRICULAR:
        # No beat is early in a rhythm that keeps no time.
        no_ectopy = state.transitions.af_plain or beat.p_constancy < _RECURRING_P
        if beat.on_time or (episodes.is_open(state.episodes, AF) and no_ectopy):
            beat.label = NORMAL
    elif beat.label == NORMAL or (beat.label == UNREADABLE and beat.least_label != NORMAL):
        beat.label = beat.least_label


@inline_kernel
def _mend_intervals(state: Record, beat: Record) -> None:
    if beat.hidden != UNBROKEN:
        # A caller gets no interval that has a gap in it, but the heart rate outlasts a short one.
        beat.rr = state.withheld_beats = 0
        beat.mean_rr = beat.mean_rr or state.mean_rr * (beat.hidden < CERTAIN)
    elif state.withheld_beats:
        count = min(state.runs.count - 1, RATE_INTERVALS)
        beat.mean_rr = runs.span(state.runs, count) * FINE_STEPS // max(count, 1)
        if state.withheld_beats == RATE_INTERVALS:
            beat.rr = runs.span(state.runs, 1) * FINE_STEPS
        state.withheld_beats -= 1
    # Some beats of a smooth VT are missed, but its waveform gives the rate.
    state.mean_rr = beat.mean_rr = state.transitions.vt_cycle * FINE_STEPS or beat.mean_rr
