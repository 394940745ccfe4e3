"""After the models: labelled beats and scored windows in, episodes and quality out.

Each `take` function gets the number of the present sample, and may leave changes in `episodes`.
"""

import numpy as np

from .base.clocks import STAMP_MASK, before, limit_age
from .base.cusum import margins
from .base.kernel import Record, inline_kernel, kernel, record
from .base.reports import NORMAL, RATE_INTERVALS, SUPRAVENTRICULAR, UNREADABLE
from .base.units import FINE_STEPS, octaves, samples
from .rhythm import asystole_timer, episodes, quality, runs, transitions
from .rhythm.episodes import AF, QUALITY, VF
from .rhythm.windows import HOP

HRV_INTERVALS = 32
_LONGEST_HRV_INTERVAL = samples(4) * FINE_STEPS  # a longer one is an arrest, not variability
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
    intervals=(np.int16, HRV_INTERVALS),  # fine steps
    interval_count=np.int32,
)


@inline_kernel
def hides_beats(state: Record) -> bool:
    return bool(episodes.is_open(state.episodes, VF) or state.quality.swinging)


@kernel
def take_beat(state: Record, beat: Record, beat_age: int, sample: int) -> bool:
    """Say whether to report it. Its intervals are set anew if a wave before it was withheld."""
    state.episodes.now = sample & STAMP_MASK
    if not beat.rr:
        runs.forget(state.runs)
    if hides_beats(state) or beat.faint:
        state.withheld_beats = RATE_INTERVALS
        return False
    _overrule_label(state, beat)
    if beat.obscured:
        state.quality.doubted = state.episodes.now
    runs.add(state.runs, beat, before(state.episodes.now, beat_age), state.limits)
    _mend_intervals(state, beat)
    _collect_interval(state, beat.rr)
    if not quality.is_off(state.quality):
        transitions.on_beat(state, beat)
    readable = beat.label != UNREADABLE and not beat.obscured
    asystole_timer.note_beat(
        state.asystole_timer, state.runs.times[0], readable, state.episodes.now
    )
    return True


@kernel
def take_window(state: Record, window: Record, sample: int) -> None:
    state.episodes.now = sample & STAMP_MASK
    signal, now = state.quality, state.episodes.now
    asystole_timer.follow(state.asystole_timer, window, state.transitions.vf.on, now)
    arrest = state.transitions.vf.on or state.transitions.vt.on
    beatless, was_off = state.asystole_timer.length >= state.limits.asystole, quality.is_off(signal)
    active = state.asystole_timer.flat < state.limits.asystole
    if runs.among(state.runs.unreadable, _OF_BEATS) >= _UNREADABLE:
        window.noise = max(window.noise, _UNREADABLE_SCORE)
    if quality.follow(signal, window, arrest, beatless, active, now):
        episodes.report_change(state.episodes, QUALITY, True, signal.state, signal.since)
    if was_off:
        asystole_timer.restart(
            state.asystole_timer, now if quality.is_off(signal) else signal.since
        )
    transitions.on_window(state, window)
    if now % _STAMP_ROUND < HOP:
        _limit_ages(state, now)


@inline_kernel
def take_end(state: Record, sample: int) -> None:
    state.episodes.now = sample & STAMP_MASK
    asystole_timer.measure(state.asystole_timer, state.episodes.now, state.episodes.now)
    transitions.on_end(state)


@inline_kernel
def has_hrv(state: Record) -> bool:
    """Whether the last beat that was reported filled `intervals`."""
    return bool(state.interval_count == HRV_INTERVALS)


@kernel
def _limit_ages(state: Record, now: int) -> None:
    for name in range(QUALITY):
        state.episodes.changed[name] = limit_age(state.episodes.changed[name], now)
    signal, rhythms = state.quality, state.transitions
    for cusum in (signal.lost, signal.dead, signal.noisy, rhythms.vf, rhythms.vt, rhythms.af):
        cusum.since = limit_age(cusum.since, now)
    signal.since, signal.doubted = limit_age(signal.since, now), limit_age(signal.doubted, now)
    state.runs.v_last = limit_age(state.runs.v_last, now)


@inline_kernel
def _overrule_label(state: Record, beat: Record) -> None:
    if beat.label == SUPRAVENTRICULAR:
        # No beat is early in a rhythm that keeps no time.
        no_ectopy = state.transitions.af_plain or beat.p_constancy < _RECURRING_P
        if beat.on_time or (episodes.is_open(state.episodes, AF) and no_ectopy):
            beat.label = NORMAL
    elif beat.label == NORMAL or (beat.label == UNREADABLE and beat.least_label != NORMAL):
        beat.label = beat.least_label


@inline_kernel
def _mend_intervals(state: Record, beat: Record) -> None:
    if state.withheld_beats:
        count = min(state.runs.count - 1, RATE_INTERVALS)
        beat.mean_rr = runs.span(state.runs, count) * FINE_STEPS // max(count, 1)
        if state.withheld_beats == RATE_INTERVALS:
            beat.rr = runs.span(state.runs, 1) * FINE_STEPS
        state.withheld_beats -= 1


@inline_kernel
def _collect_interval(state: Record, rr: int) -> None:
    if has_hrv(state) or not 0 < rr <= _LONGEST_HRV_INTERVAL:
        state.interval_count = 0
    if 0 < rr <= _LONGEST_HRV_INTERVAL:
        state.intervals[state.interval_count] = rr
        state.interval_count += 1
