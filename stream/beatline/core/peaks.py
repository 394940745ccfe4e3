"""Crests of the envelope: every wave that might be a QRS, and where its R wave lies."""

import numpy as np

from .arithmetic import clamp
from .filters import ENVELOPE_DELAY, band_at
from .kernel import Record, inline_kernel, kernel, record
from .units import CLOCK_MASK, samples

_CLOSE_AFTER = 20
_ANNOUNCE_AFTER = 10
_REACH = 10
_SWITCH = 24
FINE_STEPS = 8

PEAKS = record(
    crest=np.int32,
    previous=np.int32,
    countdown=np.int32,
    time=np.int32,
    fine=np.int32,
    polarity=np.int32,
)

NOTHING, SETTLING, CLOSED = range(3)


@inline_kernel
def follow(peaks: Record, envelope: int) -> int:
    rising = envelope > max(peaks.crest, peaks.previous)
    peaks.previous = envelope
    peaks.crest = envelope if rising else peaks.crest
    countdown = _CLOSE_AFTER + 1 if rising else max(peaks.countdown - 1, 0)
    peaks.countdown = countdown
    if countdown == 1:
        return CLOSED
    return SETTLING if countdown == _CLOSE_AFTER + 1 - _ANNOUNCE_AFTER else NOTHING


@kernel
def locate(peaks: Record, filters: Record, polarity: int) -> None:
    centre = filters.now - ENVELOPE_DELAY - (_CLOSE_AFTER + 1 - peaks.countdown)
    high = low = 0
    high_at = low_at = centre
    for time in range(centre - _REACH, centre + _REACH + 1):
        value = band_at(filters, time)
        if value > high:
            high, high_at = value, time
        if -value > low:
            low, low_at = -value, time
    high_weight = (high >> 4) * (_SWITCH if polarity > 0 else 16)
    low_weight = (low >> 4) * (_SWITCH if polarity < 0 else 16)
    upward = high_weight > low_weight or (high_weight == low_weight and high_at < low_at)
    sign = 1 if upward else -1
    time = high_at if upward else low_at
    before = sign * band_at(filters, time - 1)
    after = sign * band_at(filters, time + 1)
    bend = max(2 * sign * band_at(filters, time) - before - after, 0)
    step = bend // (FINE_STEPS // 2) + 1
    peaks.fine = clamp((after - before + step // 2) // step, -FINE_STEPS // 2, FINE_STEPS // 2)
    peaks.time = time & CLOCK_MASK
    peaks.polarity = sign
