"""Peaks of the envelope: every wave that might be a QRS."""

import numpy as np

from beatline.core.base.arithmetic import i32
from beatline.core.base.clocks import CLOCK_MASK
from beatline.core.base.filters import ENVELOPE_DELAY, advance, envelope_after
from beatline.core.base.kernel import Record, inline_kernel, record
from beatline.core.base.units import TICK, samples

_SETTLE_AFTER = samples(0.050)  # with nothing higher; few peaks rise again after that
_CLOSE_AFTER = samples(0.100)  # with nothing higher; both halves of a wide QRS are one peak
CLOSING_DELAY = ENVELOPE_DELAY + _CLOSE_AFTER

# What `follow` returns on the two samples that need attention.
SETTLING = _CLOSE_AFTER + 1 - _SETTLE_AFTER
CLOSED = 1

_AGE_MASK = TICK - 1

ENVELOPE_PEAKS = record(
    top=np.int32,  # of the open peak; between peaks, the threshold that opens the next
    countdown=np.int32,  # 0 between peaks
)


@inline_kernel
def follow(envelope_peaks: Record, filters: Record, most: int, settles: bool) -> int:
    """Pass up to `most` samples, a tick at most. Stop early at CLOSED, or SETTLING if asked."""
    countdown = envelope_peaks.countdown
    until_event = countdown - (SETTLING if settles and countdown > SETTLING else CLOSED)
    count = min(most, until_event if until_event > 0 else TICK)
    # A whole tick is apart from the general case because it is unrolled.
    best = _highest_rise(filters, TICK) if count == TICK else _highest_rise(filters, count)
    advance(filters, count)
    rose = best > envelope_peaks.top | _AGE_MASK
    envelope_peaks.top = max(envelope_peaks.top, best & ~_AGE_MASK)
    envelope_peaks.countdown = (
        _CLOSE_AFTER + 1 - (best & _AGE_MASK) if rose else max(countdown - count, 0)
    )
    return int(envelope_peaks.countdown)


@inline_kernel
def _highest_rise(filters: Record, count: int) -> int:
    """Each height carries its age in its low bits, so that a plain maximum finds both."""
    best = i32(0)
    for i in range(count):
        height = envelope_after(filters, i + 1)
        rise = i32(height & ~_AGE_MASK | (count - 1 - i))
        best = max(best, rise if height > envelope_after(filters, i) else i32(0))
    return best


@inline_kernel
def wave_time(envelope_peaks: Record, now: int) -> int:
    """The middle of the wave that made the open peak."""
    return int((now - CLOSING_DELAY - 1 + envelope_peaks.countdown) & CLOCK_MASK)
