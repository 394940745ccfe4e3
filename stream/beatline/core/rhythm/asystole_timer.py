"""How long there has been no beat, counting only the time in which one would have been found."""

import numpy as np

from beatline.core.base.arithmetic import approach
from beatline.core.base.clocks import LONG_AGO, age, before, later
from beatline.core.base.kernel import Record, inline_kernel, kernel, record
from beatline.core.base.units import octaves, samples

# A jump of the baseline blinds an amplifier for some seconds, which is no asystole yet.
_OVERLOAD = octaves(-0.75)  # against the size of a beat
_AMONG_BEATS = samples(3)  # after the last one; later jumps must not put the alarm off for ever
_RECOVERY = samples(3)
# Over this, against the patient's beats, a signal without beats is noise and not an asystole.
_ACTIVE = octaves(-2.25)
# So it is if hum or hiss has grown, as on a lead that floats: to over 0.2 mV for beats of 1 mV.
_SLIGHT_HISS, _HISS_GROWTH = octaves(-5.25), octaves(2)
_HISS_BITS, _HISS_STEPS = 4, 16
_BEAT_DECAY = samples(2.5)  # until then, it is the last beat that makes the signal active
# Before the end of an active time, in which a beat would have been found.
_ACTIVE_DECAY = samples(1.5)
# A few waves and then nothing is more often a device being put on than a heart that stopped.
_UNPROVEN_WAIT = samples(10)
_PROVEN = 12  # points of `proof`: 2 for a readable beat, and 1 for another, as agonal ones are

ASYSTOLE_TIMER = record(
    since=np.int32,  # the last beat, or when monitoring began
    length=np.int32,  # samples since then that surely had no beat
    flat=np.int32,  # the same since the signal was last active
    last_active=np.int32,  # with no beat to explain it
    hiss=np.int32,  # the usual one among beats, above the slight
    monitored_since=np.int32,  # the last start, or return of the signal
    lost=np.int32,  # samples since the last beat; one may have fallen in them
    overloaded=np.int32,  # when the baseline last jumped among beats
    proof=np.int32,  # that there is a patient; established beats or a VF give all of it
)


@inline_kernel
def restart(timer: Record, time: int) -> None:
    """Nothing is known of beats before this time."""
    timer.monitored_since = timer.since = time
    timer.length = timer.flat = timer.lost = 0


@inline_kernel
def note_beat(timer: Record, time: int, readable: bool, now: int) -> None:
    timer.since = later(time, timer.since, now)
    timer.proof = min(timer.proof + 1 + readable, _PROVEN)
    timer.length = timer.flat = timer.lost = 0


@kernel
def follow(timer: Record, window: Record, in_vf: bool, now: int) -> None:
    timer.monitored_since = later(timer.monitored_since, before(now, LONG_AGO), now)
    timer.overloaded = later(timer.overloaded, before(now, 2 * LONG_AGO), now)
    # What follows a shock for VF is an asystole, unless beats show otherwise.
    if window.jump > _OVERLOAD and window.beatless < _AMONG_BEATS and not in_vf:
        timer.overloaded = now
    if window.established or in_vf:
        timer.proof = _PROVEN
    timer.lost = min(timer.lost + window.lost, LONG_AGO // 2)
    _follow_activity(timer, window, now)
    timer.since = later(before(now, window.beatless), timer.monitored_since, now)
    measure(timer, before(now, window.beatless - window.confirmed_gap), now)


@inline_kernel
def _follow_activity(timer: Record, window: Record, now: int) -> None:
    hiss = max(window.hiss - _SLIGHT_HISS, 0) * _HISS_STEPS
    growth = _HISS_GROWTH * _HISS_STEPS * window.established  # until then, no hum is the usual one
    active = window.activity > _ACTIVE or hiss > timer.hiss + growth
    timer.last_active = later(timer.last_active, before(now, 2 * LONG_AGO), now)
    if window.beatless < _BEAT_DECAY:
        timer.hiss = approach(timer.hiss, hiss * window.established, _HISS_BITS)
    elif active:
        timer.last_active = now


@inline_kernel
def measure(timer: Record, decided: int, now: int) -> None:
    """`decided` is the time up to which all beats are known."""
    whole = age(timer.since, now)
    blind = max(timer.lost, whole - age(timer.overloaded, now) + _RECOVERY)
    timer.length = whole - age(decided, now) - blind
    timer.flat = min(timer.length, age(timer.last_active, now) - age(decided, now) + _ACTIVE_DECAY)
    if 0 < timer.proof < _PROVEN:
        timer.flat = min(timer.flat, timer.length - _UNPROVEN_WAIT)


@inline_kernel
def was_blind(timer: Record, time: int, now: int) -> bool:
    """Whether a beat may have gone unseen since this time."""
    blinded = later(timer.overloaded, timer.last_active, now)
    return bool(timer.lost or age(blinded, now) < age(time, now))
