"""How long there has been no beat, counting only the time in which one would have been found."""

from beatline.core.base.arithmetic import approach
from beatline.core.base.clocks import LONG_AGO, age, before, later
from beatline.core.base.kernel import Int32, Struct, inline_kernel, kernel
from beatline.core.base.units import MEAN_STEPS, MEDIUM_MEMORY, octaves, samples
from beatline.core.features.windows import Window
from beatline.core.lead.envelope_peaks import CLOSING_DELAY

from .presence import Presence, is_disturbed

# A jump of the baseline blinds an amplifier for some seconds, which is no asystole yet.
_OVERLOAD = octaves(-1)  # against the size of a beat
_AMONG_BEATS = samples(3)  # after the last one; later jumps must not put the alarm off for ever
_RECOVERY = samples(3)
# Over this, against the patient's beats, a signal without beats is noise and not an asystole.
_ACTIVE = octaves(-2.25)
# So it is if hum or hiss has grown, as on a lead that floats: to over 0.2 mV for beats of 1 mV.
_SLIGHT_HISS, _HISS_GROWTH = octaves(-5.25), octaves(2)
# And if the baseline both swings and trembles, as loose electrodes make it. Breathing only swings.
_SWINGING, _TREMBLING = octaves(-3.25), octaves(-5.25)
_SWING_DECAY = octaves(0.25)  # on each hop: a swing passes through rest at its turns
_LEAST_SWING = octaves(-16)
_SWINGS_SETTLE = samples(1.75)  # after a beat, whose own waves move the mean of a hop
_BEAT_DECAY = samples(2.5)  # until then, it is the last beat that makes the signal active
# Before the end of an active time, in which a beat would have been found.
_ACTIVE_DECAY = samples(1.5)
_LAPSE = samples(2.5)  # without a beat: whatever was fast is over


class AsystoleTimer(Struct):
    since: Int32  # the last beat, or when monitoring began
    length: Int32  # samples since then that surely had no beat
    flat: Int32  # the same since the signal was last active
    last_active: Int32  # with no beat to explain it
    hiss: Int32  # the usual one among beats, above the slight
    monitored_since: Int32  # the last start, or return of the signal
    lost: Int32  # samples since the last beat in which a gap would have hidden one
    overloaded: Int32  # when the baseline last jumped among beats
    was_active: Int32  # on the hop before
    has_trace: Int32  # of a beat that was not found: see `windows`
    swing: Int32  # the baseline's recent largest jump, above the least


@inline_kernel
def restart(timer: AsystoleTimer, time: int) -> None:
    """Nothing is known of beats before this time."""
    timer.monitored_since = timer.since = time
    timer.length = timer.flat = timer.lost = 0


@inline_kernel
def note_beat(timer: AsystoleTimer, time: int, now: int) -> None:
    timer.since = later(time, timer.since, now)
    timer.length = timer.flat = timer.lost = 0


@kernel
def follow(timer: AsystoleTimer, window: Window, patient: Presence, in_vf: bool, now: int) -> None:
    timer.monitored_since = later(timer.monitored_since, before(now, LONG_AGO), now)
    timer.overloaded = later(timer.overloaded, before(now, 2 * LONG_AGO), now)
    # What follows a shock for VF is an asystole, unless beats show otherwise.
    if window.jump > _OVERLOAD and window.beatless < _AMONG_BEATS and not in_vf:
        timer.overloaded = now
    # The count since the last beat may hold a long outage, and the timer began again after that.
    is_restarted = window.beatless > age(timer.monitored_since, now)
    most_lost = timer.lost + window.lost if is_restarted else window.beatless
    timer.lost = min(window.lost_since_beat, most_lost)
    timer.has_trace = window.has_trace
    _follow_activity(timer, window, _is_loose(timer, window, patient), now)
    timer.since = later(before(now, window.beatless), timer.monitored_since, now)
    measure(timer, before(now, window.beatless - window.confirmed_gap), now)


@inline_kernel
def _is_loose(timer: AsystoleTimer, window: Window, patient: Presence) -> bool:
    timer.swing = max(window.swing - _LEAST_SWING, timer.swing - _SWING_DECAY, 0)
    timer.swing *= window.beatless > _SWINGS_SETTLE
    # After an arrest it is shocks and compressions that move the baseline. In a pause, it is the
    # next beat.
    if patient.arrested or window.confirmed_gap < _AMONG_BEATS:
        return False
    trembles = window.activity > _TREMBLING or is_disturbed(patient)
    return bool(trembles and timer.swing > _SWINGING - _LEAST_SWING)


@inline_kernel
def _follow_activity(timer: AsystoleTimer, window: Window, loose: bool, now: int) -> None:
    hiss = max(window.hiss - _SLIGHT_HISS, 0) * MEAN_STEPS
    active = loose or window.activity > _ACTIVE or hiss > timer.hiss + _HISS_GROWTH * MEAN_STEPS
    timer.last_active = later(timer.last_active, before(now, 2 * LONG_AGO), now)
    # The first active hop may be so for a beat that is yet to be confirmed.
    is_decided = window.beatless - window.confirmed_gap <= CLOSING_DELAY
    if window.beatless < _BEAT_DECAY:
        timer.hiss = approach(timer.hiss, hiss * window.established, MEDIUM_MEMORY)
    elif active and (timer.was_active or is_decided):
        timer.last_active = now
    timer.was_active = active and window.beatless >= _BEAT_DECAY


@inline_kernel
def measure(timer: AsystoleTimer, decided: int, now: int) -> None:
    """`decided` is the time up to which all beats are known."""
    whole = age(timer.since, now)
    blind = max(timer.lost, whole - age(timer.overloaded, now) + _RECOVERY)
    timer.length = whole - age(decided, now) - blind
    timer.flat = min(timer.length, age(timer.last_active, now) - age(decided, now) + _ACTIVE_DECAY)


@inline_kernel
def was_blind(timer: AsystoleTimer, time: int, now: int) -> bool:
    """Whether noise or an overload may have hidden a beat since this time."""
    blinded = later(timer.overloaded, timer.last_active, now)
    return bool(age(blinded, now) < age(time, now))


@inline_kernel
def has_lapsed(timer: AsystoleTimer) -> bool:
    return timer.length > _LAPSE


@inline_kernel
def last_beat_time(timer: AsystoleTimer) -> int:
    return timer.since
