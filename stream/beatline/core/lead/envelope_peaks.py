"""Peaks of the envelope: every wave that might be a QRS."""

from beatline.core.base.arithmetic import i32
from beatline.core.base.clocks import CLOCK_MASK
from beatline.core.base.filters import ENVELOPE_DELAY, Filters, advance, envelope_after
from beatline.core.base.kernel import Int32, Struct, inline_kernel
from beatline.core.base.units import TICK, samples

from .signal_level import SignalLevel, threshold

_SETTLE_AFTER = samples(0.050)  # with nothing higher; few peaks rise again after that
_CLOSE_AFTER = samples(0.100)  # with nothing higher; both halves of a wide QRS are one peak
CLOSING_DELAY = ENVELOPE_DELAY + _CLOSE_AFTER

# The countdown on the two samples that need attention.
_SETTLING = _CLOSE_AFTER + 1 - _SETTLE_AFTER
_CLOSED = 1

_AGE_MASK = TICK - 1


class EnvelopePeaks(Struct):
    top: Int32  # of the open peak; between peaks, the threshold that opens the next
    countdown: Int32  # 0 between peaks


@inline_kernel
def follow(envelope_peaks: EnvelopePeaks, filters: Filters) -> None:
    """Pass `ready` samples, up to the next tick. Stop early where a peak closes."""
    _pass(envelope_peaks, filters, envelope_peaks.countdown - _CLOSED)


@inline_kernel
def follow_closely(envelope_peaks: EnvelopePeaks, filters: Filters) -> None:
    """As `follow`, but also stop where a peak settles."""
    countdown = envelope_peaks.countdown
    _pass(envelope_peaks, filters, countdown - (_SETTLING if countdown > _SETTLING else _CLOSED))


@inline_kernel
def has_settled(envelope_peaks: EnvelopePeaks) -> bool:
    return envelope_peaks.countdown == _SETTLING


@inline_kernel
def has_closed(envelope_peaks: EnvelopePeaks) -> bool:
    return envelope_peaks.countdown == _CLOSED


@inline_kernel
def is_between_peaks(envelope_peaks: EnvelopePeaks) -> bool:
    return envelope_peaks.countdown == 0


@inline_kernel
def set_threshold(envelope_peaks: EnvelopePeaks, signal_level: SignalLevel, floor: int) -> None:
    envelope_peaks.top = threshold(signal_level, floor)


@inline_kernel
def _pass(envelope_peaks: EnvelopePeaks, filters: Filters, until_event: int) -> None:
    countdown = envelope_peaks.countdown
    most = min(filters.ready, TICK - (filters.now & (TICK - 1)))
    count = min(most, until_event if until_event > 0 else TICK)
    # A whole tick is apart from the general case because it is unrolled.
    best = _highest_rise(filters, TICK) if count == TICK else _highest_rise(filters, count)
    advance(filters, count)
    rose = best > envelope_peaks.top | _AGE_MASK
    envelope_peaks.top = max(envelope_peaks.top, best & ~_AGE_MASK)
    envelope_peaks.countdown = (
        _CLOSE_AFTER + 1 - (best & _AGE_MASK) if rose else max(countdown - count, 0)
    )


@inline_kernel
def _highest_rise(filters: Filters, count: int) -> int:
    """Each height carries its age in its low bits, so that a plain maximum finds both."""
    best = i32(0)
    for i in range(count):
        height = envelope_after(filters, i + 1)
        rise = i32(height & ~_AGE_MASK | (count - 1 - i))
        best = max(best, rise if height > envelope_after(filters, i) else i32(0))
    return best


@inline_kernel
def wave_time(envelope_peaks: EnvelopePeaks, now: int) -> int:
    """The middle of the wave that made the open peak."""
    return int((now - CLOSING_DELAY - 1 + envelope_peaks.countdown) & CLOCK_MASK)
