"""The signal quality: whether the ECG can be read, and if not, why not.

Its signal quality index is the noise score that a model gives each window.
"""

from beatline.core.base import cusum
from beatline.core.base.clocks import age, before, later
from beatline.core.base.cusum import Cusum, margins
from beatline.core.base.filters import ENVELOPE_DELAY, HISTORY
from beatline.core.base.kernel import Array, Int8, Int32, Struct, array, inline_kernel, kernel
from beatline.core.base.units import CONFIRMING_HOPS, HOP, samples
from beatline.core.features.windows import Window
from beatline.core.schema import GOOD, LONG_NOISE, NO_SIGNAL, NOISY, OFF, UNKNOWN

from .presence import Presence, has_left, is_likely

_TOLERATED_LOSS = HOP // 4  # samples in each hop, for however long
_LOSS = samples(0.75)  # beyond that share; a total loss is reported after about a second
_RETURN_WEIGHT = 5  # a hop with a fifth lost speaks neither for a return nor against it
_RELAPSE, _STEADY_RETURN = samples(4), 4 * HOP  # a link that failed again so soon must prove more
_CONSTANT = 4 * HOP  # longer than a made-up ECG rests between beats, and shorter than an asystole
_MOVING = 2 * HOP
_SHORT_OUTAGE = samples(5)  # as when a shock overloads the amplifier, or a radio link falters

_NOISE_STARTS = margins(-0.35), margins(2.5), samples(1.9)
_NOISE_ENDS = margins(-0.6), margins(2), samples(2.2)
# Hops that could not be analysed, of the last so many, at which bedside monitors say so.
_TOO_MANY, _OF_HOPS = samples(20) // HOP, samples(30) // HOP
_CLEAN = samples(5)  # that end it, so that a lull does not


class Quality(Struct):
    lost: Cusum
    dead: Cusum  # railed or constant
    noisy: Cusum
    flagged: Int32
    swinging: Int32  # from rail to rail, so that its edges would pass for beats
    last_lost: Int32  # in the hop before
    last_constant: Int32
    doubt: Int32  # hops for which beats may yet come from a noisy window
    doubted: Int32  # when there last was any
    hops: Int32
    state: Int32
    since: Int32
    relapsed: Int32  # whether this loss came soon after another
    unread: Array[Int8] = array(_OF_HOPS)  # a ring: whether each hop was noisy or lost
    oldest: Int32
    unread_count: Int32


@kernel
def follow(
    quality: Quality, window: Window, arrest: bool, beatless: bool, active: bool, now: int
) -> None:
    """`arrest` is VF or VT, which no noise may hide. `beatless` is a time without beats as long as
    an asystole, which is noise if the signal is `active`.
    """
    _follow_loss(quality, window, now)
    _follow_rails(quality, window, window.pinned > 0 or (window.floating > 0 and not arrest), now)
    if arrest or is_off(quality):
        cusum.force(quality.noisy, False, before(now, HOP))
        quality.doubt = 0
    elif beatless:
        cusum.force(quality.noisy, active, before(now, HISTORY))
    else:
        cusum.add_score(quality.noisy, window.noise, _NOISE_STARTS, _NOISE_ENDS, now)
        quality.doubt = CONFIRMING_HOPS if window.noise > 0 else max(quality.doubt - 1, 0)
    if is_doubtful(quality):
        quality.doubted = now
    quality.hops = min(quality.hops + 1, HISTORY // HOP)
    is_unread = is_doubtful(quality) or is_off(quality)
    quality.unread_count += is_unread - quality.unread[quality.oldest]
    quality.unread[quality.oldest] = is_unread
    quality.oldest = quality.oldest + 1 if quality.oldest < _OF_HOPS - 1 else 0


@inline_kernel
def is_off(quality: Quality) -> bool:
    return bool(quality.lost.on or quality.dead.on)


@inline_kernel
def is_down(quality: Quality, now: int) -> bool:
    """Whether the signal has been off for too long to take up where it stopped."""
    return bool(is_off(quality) and age(quality.since, now) > _SHORT_OUTAGE)


@inline_kernel
def may_be_off(quality: Quality) -> bool:
    return bool(is_off(quality) or quality.dead.total)


@inline_kernel
def is_doubtful(quality: Quality) -> bool:
    return bool(quality.noisy.on or quality.doubt)


@inline_kernel
def _follow_loss(quality: Quality, window: Window, now: int) -> None:
    if quality.lost.on:
        returned = before(now, 2 * HOP - quality.last_lost)
        needed = _STEADY_RETURN if quality.relapsed else HOP
        cusum.push(quality.lost, HOP - _RETURN_WEIGHT * window.lost, needed, returned)
    else:
        quality.relapsed = quality.lost.since and age(quality.lost.since, now) < _RELAPSE
        cusum.push(quality.lost, window.lost - _TOLERATED_LOSS, _LOSS, before(now, window.lost))
    quality.last_lost = window.lost
    if window.lost and quality.flagged != window.flagged:
        quality.flagged = window.flagged
        if quality.state == OFF or quality.state == NO_SIGNAL:
            quality.lost.since = before(now, window.lost)


@inline_kernel
def _follow_rails(quality: Quality, window: Window, is_loose: bool, now: int) -> None:
    still = is_loose or (window.constant > 0 and window.constant + window.lost == HOP)
    if window.lost == HOP:
        cusum.force(quality.dead, False, before(now, HOP))
    elif quality.dead.on:
        evidence = -_MOVING if still or window.railed else HOP
        cusum.push(quality.dead, evidence, _MOVING, before(now, HOP - window.constant))
    elif still:
        stopped = before(now, HOP + quality.last_constant + 2 * ENVELOPE_DELAY)
        cusum.push(quality.dead, HOP, _CONSTANT, stopped)
    else:
        evidence = _CONSTANT // 2 if window.railed else -_CONSTANT
        cusum.push(quality.dead, evidence, _CONSTANT, before(now, _MOVING))
    quality.last_constant = window.constant
    quality.swinging = quality.dead.on and window.railed


@inline_kernel
def name_state(quality: Quality, patient: Presence, now: int) -> bool:
    """Say whether it changed."""
    old = quality.state
    is_recent = old == LONG_NOISE and age(quality.doubted, now) < _CLEAN
    if quality.lost.on:
        state, since = OFF if quality.flagged else NO_SIGNAL, quality.lost.since
    elif quality.dead.on:
        state, since = OFF, quality.dead.since
    elif has_left(patient) and (old == NO_SIGNAL or not quality.noisy.on):
        state, since = NO_SIGNAL, later(patient.since, quality.noisy.since, now)
    elif patient.absent and not has_left(patient):
        state, since = NO_SIGNAL, before(now, patient.waited)
    elif quality.unread_count >= _TOO_MANY and (quality.noisy.on or is_recent):
        state, since = LONG_NOISE, now
    elif quality.noisy.on:
        state, since = NOISY, quality.noisy.since
    elif not is_likely(patient):
        return False
    elif old == NOISY or old == LONG_NOISE:
        state, since = GOOD, quality.noisy.since
    elif old != UNKNOWN:
        returned = later(quality.lost.since, quality.dead.since, now)
        state, since = GOOD, later(returned, patient.since, now)
    else:
        settled = quality.hops == HISTORY // HOP and not may_be_off(quality) and not quality.doubt
        state, since = GOOD if settled else UNKNOWN, 0
    if state != old:
        quality.state, quality.since = state, later(since, quality.since, now)
    return bool(state != old)
