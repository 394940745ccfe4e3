"""How long the heart has been silent, counting only the time in which it would have been heard."""

import numpy as np

from .arithmetic import approach
from .kernel import Record, inline_kernel, kernel, record
from .stamps import age, before, later
from .units import LONG_AGO, octaves, samples

# A jump of the baseline blinds an amplifier for some seconds, which is no asystole yet.
_OVERLOAD = octaves(-0.75)  # against the size of a beat
_AMONG_BEATS = samples(3)  # after the last one; later jumps must not put the alarm off for ever
_RECOVERY = samples(2.5)
# Over this, against the patient's beats, a signal without beats is noise and not an asystole.
_LOUD = octaves(-2.25)
# So it is if hum or hiss has grown, as on a lead that floats: to over 0.2 mV for beats of 1 mV.
_SLIGHT_HISS, _HISS_GROWTH = octaves(-5.25), octaves(2)
_HISS_BITS, _HISS_STEPS = 4, 16
_BEAT_FADES = samples(2.5)  # until then, it is the last beat that makes the signal loud
_LOUD_FADES = samples(1.5)  # before the end of a loud time, in which a beat would have been found

SILENCE = record(
    since=np.int32,  # the last beat, or when the listening began
    length=np.int32,  # samples since then that surely had no beat
    quiet=np.int32,  # the same since the signal was last loud
    was_loud=np.int32,  # when it last was, with no beat to explain it
    hiss=np.int32,  # the usual one among beats, above the slight
    listening=np.int32,  # since when
    lost=np.int32,  # samples since the last beat; one may have fallen in them
    overloaded=np.int32,  # when the baseline last jumped among beats
)


@inline_kernel
def restart(silence: Record, time: int) -> None:
    """Nothing is known of beats before this time."""
    silence.listening = silence.since = time
    silence.length = silence.quiet = silence.lost = 0


@inline_kernel
def note_beat(silence: Record, time: int, now: int) -> None:
    silence.since = later(time, silence.since, now)
    silence.length = silence.quiet = silence.lost = 0


@kernel
def follow(silence: Record, window: Record, in_vf: bool, now: int) -> None:
    silence.listening = later(silence.listening, before(now, LONG_AGO), now)
    silence.overloaded = later(silence.overloaded, before(now, 2 * LONG_AGO), now)
    # What follows a shock for VF is an asystole, unless beats show otherwise.
    if window.jump > _OVERLOAD and window.beatless < _AMONG_BEATS and not in_vf:
        silence.overloaded = now
    silence.lost = min(silence.lost + window.lost, LONG_AGO // 2)
    _follow_loudness(silence, window, now)
    silence.since = later(before(now, window.beatless), silence.listening, now)
    measure(silence, before(now, window.beatless - window.silence), now)


@inline_kernel
def _follow_loudness(silence: Record, window: Record, now: int) -> None:
    hiss = max(window.hiss - _SLIGHT_HISS, 0) * _HISS_STEPS
    loud = window.loudness > _LOUD or hiss > silence.hiss + _HISS_GROWTH * _HISS_STEPS
    silence.was_loud = later(silence.was_loud, before(now, 2 * LONG_AGO), now)
    if window.beatless < _BEAT_FADES:
        silence.hiss = approach(silence.hiss, hiss * window.established, _HISS_BITS)
    elif loud:
        silence.was_loud = now


@inline_kernel
def measure(silence: Record, decided: int, now: int) -> None:
    """`decided` is the time up to which all beats are known."""
    whole = age(silence.since, now)
    blind = max(silence.lost, whole - age(silence.overloaded, now) + _RECOVERY)
    silence.length = whole - age(decided, now) - blind
    silence.quiet = min(
        silence.length, age(silence.was_loud, now) - age(decided, now) + _LOUD_FADES
    )


@inline_kernel
def was_blind(silence: Record, time: int, now: int) -> bool:
    """Whether a beat may have gone unseen since this time."""
    blinded = later(silence.overloaded, silence.was_loud, now)
    return bool(silence.lost or age(blinded, now) < age(time, now))
