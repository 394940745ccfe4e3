"""Keep the rhythm's record up to date for the machines, and stop them all when the signal fails.

The runner sets `episodes.now` before each beat and each window, and takes the changes after it.
"""

from beatline.core.base import cusum
from beatline.core.base.clocks import before, limit_age
from beatline.core.base.cusum import margins
from beatline.core.base.kernel import inline_kernel, kernel
from beatline.core.base.reports import RATE_INTERVALS, BeatRow, IntervalsRow
from beatline.core.base.units import FINE_STEPS, HOP, octaves
from beatline.core.features.windows import Window
from beatline.core.heart.hidden_beats import CERTAIN, UNBROKEN
from beatline.core.schema import FLUTTER, INTERRUPTED, STARTED, VF, VT

from . import asystole_timer, presence, quality, runs
from .episodes import af, vt
from .episodes.vt import Vt
from .open_episodes import (
    EVERY,
    QUALITY,
    OpenEpisodes,
    close_each,
    is_open,
    is_shown,
    report_change,
)
from .state import Rhythm

# Beats that are still found, but are too noisy to label, say so as well as the model does.
_UNREADABLE, _OF_BEATS, _UNREADABLE_SCORE = 3, 4, margins(0.5)
_FLICKER = octaves(-6.25)  # of activity; a wave as small as this is the last bit of an ADC
_BURIED = octaves(0.75)  # under the hiss; such a wave is the ripple of a larger hum
_STAMP_ROUND = 64 * HOP  # samples; any number far short of the wrap would do


@inline_kernel
def shows_beats(rhythm: Rhythm) -> bool:
    return not (is_open(rhythm.episodes, VF) or rhythm.quality.swinging)


@inline_kernel
def admits_beat(rhythm: Rhythm, beat: BeatRow) -> bool:
    """Say whether it is to be reported."""
    if not beat.rr and not UNBROKEN < beat.hidden < CERTAIN:
        runs.forget(rhythm.runs)
    if shows_beats(rhythm):
        return True
    rhythm.withheld_beats = RATE_INTERVALS
    return False


@inline_kernel
def add_beat(rhythm: Rhythm, beat: BeatRow, own_vt: Vt) -> None:
    now = rhythm.episodes.now
    if beat.obscured:
        rhythm.quality.doubted = now
    runs.add(rhythm.runs, beat, before(now, beat.age), rhythm.limits)
    _mend_intervals(rhythm, beat)
    # Some beats of a smooth VT are missed, but its waveform gives the rate.
    rhythm.mean_rr = beat.mean_rr = own_vt.cycle * FINE_STEPS or beat.mean_rr
    presence.note_beat(rhythm.presence, beat.clarity, rhythm.runs.times[0])


@inline_kernel
def admits_intervals(rhythm: Rhythm, row: IntervalsRow) -> bool:
    """Say whether they are to be reported. Flutter waves pass for P waves and hide T waves."""
    if is_open(rhythm.episodes, FLUTTER):
        row.qt = row.qtc = 0
    row.pr *= not af.hides_p_waves(rhythm.episodes)
    is_arrest = is_shown(rhythm.episodes, VF) or is_shown(rhythm.episodes, VT)
    return not (is_arrest or rhythm.presence.absent)


@inline_kernel
def doubt_slight_waves(rhythm: Rhythm, window: Window) -> None:
    """They are no sign of an arrest where no ECG has been seen."""
    is_slight = window.activity < max(_FLICKER, window.hiss - _BURIED)
    if is_slight and not presence.saw_ecg_lately(rhythm.presence):
        window.vf, window.vt = min(window.vf, 0), min(window.vt, 0)


@inline_kernel
def is_watching(rhythm: Rhythm) -> bool:
    return has_signal(rhythm) and not rhythm.presence.absent


@inline_kernel
def restart_timer(rhythm: Rhythm) -> None:
    asystole_timer.note_beat(rhythm.asystole_timer, rhythm.runs.times[0], rhythm.episodes.now)


@kernel
def follow_signal(rhythm: Rhythm, window: Window) -> None:
    signal, timer, episodes = rhythm.quality, rhythm.asystole_timer, rhythm.episodes
    was_down = signal.dead.on or is_down(rhythm)
    asystole_timer.follow(timer, window, rhythm.presence, is_shown(episodes, VF), episodes.now)
    _follow_quality(rhythm, window, episodes.now)
    if was_down:
        asystole_timer.restart(timer, episodes.now if quality.is_off(signal) else signal.since)


@inline_kernel
def has_signal(rhythm: Rhythm) -> bool:
    return not quality.is_off(rhythm.quality)


@inline_kernel
def is_down(rhythm: Rhythm) -> bool:
    return quality.is_down(rhythm.quality, rhythm.episodes.now)


@inline_kernel
def interrupt_for_outage(rhythm: Rhythm, own_vt: Vt) -> None:
    """Without a signal nothing is known of the heart."""
    episodes, since = rhythm.episodes, rhythm.quality.since
    close_each(episodes, EVERY, INTERRUPTED, since)
    cusum.force(episodes.evidence[VF], False, since)
    vt.forget(own_vt, episodes, since)
    runs.forget(rhythm.runs)


@inline_kernel
def interrupt_without_patient(rhythm: Rhythm) -> None:
    if rhythm.presence.absent:
        close_each(rhythm.episodes, EVERY & ~(1 << VF), INTERRUPTED, rhythm.quality.since)


@inline_kernel
def limit_ages(rhythm: Rhythm) -> None:
    episodes, signal, now = rhythm.episodes, rhythm.quality, rhythm.episodes.now
    if now % _STAMP_ROUND >= HOP:
        return
    for name in range(QUALITY):
        episodes.changed[name] = limit_age(episodes.changed[name], now)
        episodes.evidence[name].since = limit_age(episodes.evidence[name].since, now)
    for trouble in (signal.lost, signal.dead, signal.noisy):
        trouble.since = limit_age(trouble.since, now)
    signal.since, signal.doubted = limit_age(signal.since, now), limit_age(signal.doubted, now)
    rhythm.presence.since = limit_age(rhythm.presence.since, now)
    rhythm.runs.v_last = limit_age(rhythm.runs.v_last, now)


@inline_kernel
def stop_timer(rhythm: Rhythm) -> None:
    asystole_timer.measure(rhythm.asystole_timer, rhythm.episodes.now, rhythm.episodes.now)


@inline_kernel
def interrupt_all(episodes: OpenEpisodes) -> None:
    close_each(episodes, EVERY, INTERRUPTED, episodes.now)


@inline_kernel
def _follow_quality(rhythm: Rhythm, window: Window, now: int) -> None:
    signal, timer, limits = rhythm.quality, rhythm.asystole_timer, rhythm.limits
    arrest = is_shown(rhythm.episodes, VF) or is_shown(rhythm.episodes, VT)
    beatless, active = timer.length >= limits.asystole, timer.flat < limits.asystole
    if runs.among(rhythm.runs.unreadable, _OF_BEATS) >= _UNREADABLE:
        window.noise = max(window.noise, _UNREADABLE_SCORE)
    quality.follow(signal, window, arrest, beatless, active, now)
    is_noisy = quality.is_doubtful(signal) or timer.last_active == now
    is_assumed = limits.asystole_from_start > 0
    presence.follow(rhythm.presence, quality.is_off(signal), is_noisy, is_assumed, now)
    if quality.name_state(signal, rhythm.presence, now):
        report_change(rhythm.episodes, QUALITY, STARTED, signal.state, signal.since)


@inline_kernel
def _mend_intervals(rhythm: Rhythm, beat: BeatRow) -> None:
    """They are set anew if a wave before it was withheld."""
    if beat.hidden != UNBROKEN:
        # A caller gets no interval that has a gap in it, but the heart rate outlasts a short one.
        beat.rr = rhythm.withheld_beats = 0
        beat.mean_rr = beat.mean_rr or rhythm.mean_rr * (beat.hidden < CERTAIN)
    elif rhythm.withheld_beats:
        count = min(rhythm.runs.count - 1, RATE_INTERVALS)
        beat.mean_rr = runs.span(rhythm.runs, count) * FINE_STEPS // max(count, 1)
        if rhythm.withheld_beats == RATE_INTERVALS:
            beat.rr = runs.span(rhythm.runs, 1) * FINE_STEPS
        rhythm.withheld_beats -= 1
