"""Whether there is a patient. Without one, a signal with no beats is no asystole.

An ECG shows itself by clear beats of a shape that recurs, or by a VF or a VT. It is gone again
after a long noise with no such beats, as when a strap is taken off, but never after an arrest:
that noise is more likely the resuscitation.
"""

from beatline.core.base.arithmetic import clamp
from beatline.core.base.clocks import before
from beatline.core.base.kernel import Int16, Int32, Struct, inline_kernel, kernel
from beatline.core.base.units import HOP, samples
from beatline.core.features.readability import CLEAR_BEAT

# Evidence is in the points of `readability.clarity`. The noise records reach about 200.
_LIKELY, _SHOWN, _MOST = CLEAR_BEAT, 2 * CLEAR_BEAT, 4 * CLEAR_BEAT
_LEAK = 10  # on each hop, so that scattered knocks never add up
_FIRST_WAIT = samples(5)  # for any evidence: a beat at 25 a minute is confirmed by then
_LONGEST_WAIT = samples(15)  # for enough of it
_GONE = samples(30)  # of noise; shorter bursts are common on a patient who moves
_FADING = samples(12)  # of noise, after which it is likelier than a VF


class Presence(Struct):
    shown: Int16
    absent: Int16  # if neither, it is too soon to say
    arrested: Int16  # since the last clear rhythm
    evidence: Int16
    waited: Int32  # samples for the first ECG; once it was shown, those of noise since the last
    since: Int32  # when the evidence began, or when the ECG was last seen


@inline_kernel
def note_beat(presence: Presence, clarity: int, time: int) -> None:
    if not presence.shown and not presence.evidence:
        presence.since = time
    presence.evidence = clamp(presence.evidence + clarity, 0, _MOST)
    if presence.evidence >= _SHOWN:
        presence.shown, presence.absent, presence.arrested = True, False, False


@inline_kernel
def note_arrest(presence: Presence, time: int) -> None:
    if not presence.shown:
        presence.since = time
    presence.shown, presence.absent, presence.arrested = True, False, True


@kernel
def follow(presence: Presence, is_off: bool, is_noisy: bool, is_assumed: bool, now: int) -> None:
    """Call this on every hop. Time without a signal says nothing either way."""
    presence.evidence = max(presence.evidence - _LEAK, 0)
    if presence.shown or is_assumed:
        presence.shown = True
        if presence.evidence >= _LIKELY or presence.arrested or is_assumed:
            presence.waited = 0
        elif is_noisy and not is_off:
            presence.waited += HOP
        if presence.waited >= _GONE:
            presence.shown, presence.absent, presence.since = False, True, before(now, HOP)
    elif is_off:
        presence.waited = presence.absent = 0
    elif not presence.absent:
        presence.waited += HOP
        presence.absent = presence.waited >= (_LONGEST_WAIT if presence.evidence else _FIRST_WAIT)


@inline_kernel
def is_likely(presence: Presence) -> bool:
    return bool(presence.shown or presence.evidence >= _LIKELY)


@inline_kernel
def has_left(presence: Presence) -> bool:
    """While that noise lasts the ECG may still lie under it, so the signal stays `noisy`."""
    return bool(presence.absent and presence.waited >= _GONE)


@inline_kernel
def saw_ecg_lately(presence: Presence) -> bool:
    return bool(presence.shown and presence.waited < _FADING)


@inline_kernel
def is_disturbed(presence: Presence) -> bool:
    """Whether noise has come between the last clear beats and now."""
    return bool(presence.waited > 0)
