"""The kernels that check a C program's settings, and turn them into the episodes' limits."""

import numpy as np

from beatline.core.base.kernel import Record, kernel
from beatline.core.base.units import RATE

from .state import SETTINGS

_LOWEST = np.array([setting.lowest for setting in SETTINGS], np.int32)
_HIGHEST = np.array([setting.highest for setting in SETTINGS], np.int32)


@kernel
def are_valid(settings: Record) -> bool:
    for i in range(len(_LOWEST)):
        if not _LOWEST[i] <= settings.values[i] <= _HIGHEST[i]:
            return False
    return bool(settings.brady_bpm < settings.tachy_bpm)


@kernel
def convert(settings: Record, limits: Record) -> None:
    limits.asystole = _duration(settings.asystole_ms)
    limits.pause = _duration(settings.pause_ms)
    limits.sustained_vt = _duration(settings.sustained_vt_ms)
    limits.brady_rr = _interval(settings.brady_bpm)
    limits.tachy_rr = _interval(settings.tachy_bpm)
    limits.vt_rr = _interval(settings.vt_bpm)
    limits.svt_rr = _interval(settings.svt_bpm)
    limits.vt_beats, limits.svt_beats = settings.vt_beats, settings.svt_beats


@kernel
def _duration(milliseconds: int) -> int:
    return _nearest(milliseconds * RATE, 1000)


@kernel
def _interval(rate: int) -> int:
    return _nearest(60 * RATE, rate)


@kernel
def _nearest(dividend: int, divisor: int) -> int:
    """A half goes to the even side, as it does in `units.samples`."""
    quotient = dividend // divisor
    return quotient + (2 * (dividend - quotient * divisor) + (quotient & 1) > divisor)
