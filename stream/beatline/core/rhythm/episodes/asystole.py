"""Asystole: no beat for the limit, in a signal that would have shown one."""

from beatline.core.base.clocks import age
from beatline.core.base.kernel import inline_kernel, kernel
from beatline.core.base.units import samples
from beatline.core.rhythm import asystole_timer, presence, quality, runs
from beatline.core.rhythm.open_episodes import close_each
from beatline.core.rhythm.state import Rhythm
from beatline.core.schema import (
    AF,
    ASYSTOLE,
    BIGEMINY,
    CLOSED,
    ENDED,
    FLUTTER,
    HIGH,
    SVT,
    TRIGEMINY,
    VENTRICULAR_RHYTHM,
    VF,
    VT,
)

from . import pause
from .table import ANY, OPEN, SHUT, Transition, beats_ago, gives_way_to, table

_NEED_BEATS = sum(1 << name for name in (SVT, AF, FLUTTER, BIGEMINY, TRIGEMINY, VENTRICULAR_RHYTHM))
_WAVES_DECIDE = samples(3)  # that it waits while waves may yet prove a VF or a VT
_MISSED_BEAT_WAIT = samples(1)  # and if a beat may have been missed: enough for one at 24 a minute


@kernel
def _is_still(rhythm: Rhythm) -> bool:
    timer, limit, evidence = rhythm.asystole_timer, rhythm.limits.asystole, rhythm.episodes.evidence
    waving = (evidence[VT].total or evidence[VF].total) and timer.flat < limit + _WAVES_DECIDE
    unclear = waving or evidence[VT].on or quality.may_be_off(rhythm.quality)
    if timer.flat < limit or unclear or not rhythm.presence.shown:
        return False
    # The first escape beats after an arrest are small, and may leave no more than a trace.
    escaping = timer.has_trace and rhythm.presence.arrested and rhythm.runs.count
    return not ((timer.lost or escaping) and timer.length < limit + _MISSED_BEAT_WAIT)


@inline_kernel
def _arrest(rhythm: Rhythm, time: int) -> None:
    presence.note_arrest(rhythm.presence, time)
    close_each(rhythm.episodes, _NEED_BEATS, ENDED, time)


@inline_kernel
def _has_just_passed(rhythm: Rhythm) -> bool:
    """For one that ended before a window could show it."""
    return pause.is_beatless(rhythm) and pause.is_too_long(rhythm)


@inline_kernel
def _beats_again(rhythm: Rhythm) -> bool:
    """One agonal beat does not end it."""
    return runs.faster(rhythm.runs, 1, rhythm.limits.asystole)


@inline_kernel
def _first_beat_after(rhythm: Rhythm) -> int:
    """If the beat before is the one that it began with, this one came just at the limit."""
    times, now = rhythm.runs.times, rhythm.episodes.now
    lasted = age(rhythm.episodes.changed[ASYSTOLE], now) - age(times[1], now)
    return times[1] if 2 * lasted > rhythm.limits.asystole else times[0]


ON_WINDOW = table(
    ASYSTOLE, Transition(ANY, _is_still, HIGH, asystole_timer.last_beat_time, then=_arrest)
)
ON_BEAT = table(
    ASYSTOLE,
    Transition(OPEN, _beats_again, CLOSED, _first_beat_after),
    Transition(SHUT, _has_just_passed, HIGH, beats_ago(1)),
)
ON_VT = table(ASYSTOLE, gives_way_to(VT))
