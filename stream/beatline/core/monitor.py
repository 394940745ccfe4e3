"""The stage after the models: labelled beats and scored windows in, episodes and quality out.

Each `take` function is told the number of the present sample, and may leave notices in `episodes`.
"""

import numpy as np

from . import episodes, quality, rhythm, runs, silence
from .episodes import QUALITY, VF
from .kernel import Record, inline_kernel, kernel, record
from .reports import RATE_INTERVALS
from .stamps import STAMP_MASK, before, kept
from .switch import margins
from .units import FINE_STEPS, samples
from .windows import HOP

HRV_INTERVALS = 32
_LONGEST_HRV_INTERVAL = samples(4) * FINE_STEPS  # a longer one is an arrest, not variability
# Beats that are still found, but are too noisy to label, say so as well as the model does.
_UNREADABLE, _OF_BEATS, _UNREADABLE_SCORE = 3, 4, margins(0.5)
_STAMP_ROUND = 64 * HOP  # samples; any number far short of the wrap would do

# All zeros, with the limits set, is the state before the first sample.
STATE = record(
    limits=rhythm.LIMITS,
    episodes=episodes.EPISODES,
    quality=quality.QUALITY,
    rhythm=rhythm.RHYTHM,
    runs=runs.RUNS,
    silence=silence.SILENCE,
    tainted=np.int32,  # beats whose heart rate still has a withheld wave in it
    intervals=(np.int16, HRV_INTERVALS),  # fine steps
    interval_count=np.int32,
)


@inline_kernel
def hides_beats(monitor: Record) -> bool:
    return bool(episodes.is_open(monitor.episodes, VF) or monitor.quality.swinging)


@kernel
def take_beat(monitor: Record, beat: Record, beat_age: int, sample: int) -> bool:
    """Say whether to report it. Its intervals are set anew if a wave before it was withheld."""
    monitor.episodes.now = sample & STAMP_MASK
    if not beat.rr:
        runs.forget(monitor.runs)
    if hides_beats(monitor) or beat.faint:
        monitor.tainted = RATE_INTERVALS
        return False
    runs.add(monitor.runs, beat, before(monitor.episodes.now, beat_age), monitor.limits)
    _mend_intervals(monitor, beat)
    _collect_interval(monitor, beat.rr)
    if not quality.is_off(monitor.quality):
        rhythm.on_beat(monitor, beat)
    silence.note_beat(monitor.silence, monitor.runs.times[0], monitor.episodes.now)
    return True


@kernel
def take_window(monitor: Record, window: Record, sample: int) -> None:
    monitor.episodes.now = sample & STAMP_MASK
    signal, now = monitor.quality, monitor.episodes.now
    silence.follow(monitor.silence, window, monitor.rhythm.vf.on, now)
    arrest = monitor.rhythm.vf.on or monitor.rhythm.vt.on
    silent, was_off = monitor.silence.length >= monitor.limits.asystole, quality.is_off(signal)
    loud = monitor.silence.quiet < monitor.limits.asystole
    if runs.among(monitor.runs.unreadable, _OF_BEATS) >= _UNREADABLE:
        window.noise = max(window.noise, _UNREADABLE_SCORE)
    if quality.follow(signal, window, arrest, silent, loud, now):
        episodes.give_notice(monitor.episodes, QUALITY, True, signal.state, signal.since)
    if was_off:
        silence.restart(monitor.silence, now if quality.is_off(signal) else signal.since)
    rhythm.on_window(monitor, window)
    if now % _STAMP_ROUND < HOP:
        _keep_stamps(monitor, now)


@inline_kernel
def take_end(monitor: Record, sample: int) -> None:
    monitor.episodes.now = sample & STAMP_MASK
    silence.measure(monitor.silence, monitor.episodes.now, monitor.episodes.now)
    rhythm.on_end(monitor)


@inline_kernel
def has_hrv(monitor: Record) -> bool:
    """Whether the last beat that was reported filled `intervals`."""
    return bool(monitor.interval_count == HRV_INTERVALS)


@kernel
def _keep_stamps(monitor: Record, now: int) -> None:
    for name in range(QUALITY):
        monitor.episodes.changed[name] = kept(monitor.episodes.changed[name], now)
    signal, rhythms = monitor.quality, monitor.rhythm
    for switch in (signal.lost, signal.dead, signal.noisy, rhythms.vf, rhythms.vt, rhythms.af):
        switch.since = kept(switch.since, now)
    signal.since, signal.doubted = kept(signal.since, now), kept(signal.doubted, now)
    monitor.runs.v_last = kept(monitor.runs.v_last, now)


@inline_kernel
def _mend_intervals(monitor: Record, beat: Record) -> None:
    if monitor.tainted:
        count = min(monitor.runs.count - 1, RATE_INTERVALS)
        beat.mean_rr = runs.span(monitor.runs, count) * FINE_STEPS // max(count, 1)
        if monitor.tainted == RATE_INTERVALS:
            beat.rr = runs.span(monitor.runs, 1) * FINE_STEPS
        monitor.tainted -= 1


@inline_kernel
def _collect_interval(monitor: Record, rr: int) -> None:
    if has_hrv(monitor) or not 0 < rr <= _LONGEST_HRV_INTERVAL:
        monitor.interval_count = 0
    if 0 < rr <= _LONGEST_HRV_INTERVAL:
        monitor.intervals[monitor.interval_count] = rr
        monitor.interval_count += 1
