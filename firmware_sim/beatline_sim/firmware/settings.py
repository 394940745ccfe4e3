"""The kernels that check a C program's settings, and turn them into the episodes' limits."""

from typing import Any

import numpy as np

from beatline.core.base.kernel import as_vector, kernel
from beatline.core.base.units import RATE
from beatline.core.rhythm.state import Limits
from beatline.core.schema import BEATS, LIMITS, MILLIVOLTS, PER_MINUTE, SECONDS

from .state import SETTINGS

_LOWEST = np.array([setting.lowest for setting in SETTINGS], np.int32)
_HIGHEST = np.array([setting.highest for setting in SETTINGS], np.int32)
# An initialiser that stops before the ST limit leaves it 0.
_IF_ZERO = np.array([each.default * (each.limit == "st_change") for each in SETTINGS], np.int32)
_PLACES = np.array([list(LIMITS).index(setting.limit) for setting in SETTINGS], np.int8)
_RATE, _DURATION = range(2)
_UNITS = np.array(
    [
        (PER_MINUTE, SECONDS, BEATS, MILLIVOLTS).index(LIMITS[setting.limit].unit)
        for setting in SETTINGS
    ],
    np.int8,
)


@kernel
def are_valid(settings: Any) -> bool:
    values = as_vector(settings)
    for i in range(len(_LOWEST)):
        if not _LOWEST[i] <= (values[i] or _IF_ZERO[i]) <= _HIGHEST[i]:
            return False
    return bool(settings.brady_bpm < settings.tachy_bpm)


@kernel
def convert(settings: Any, limits: Limits) -> None:
    values, converted = as_vector(settings), as_vector(limits)
    for i in range(len(_PLACES)):
        value = values[i] or _IF_ZERO[i]
        if _UNITS[i] == _RATE:
            value = _nearest(60 * RATE, value)
        elif _UNITS[i] == _DURATION:
            value = _nearest(value * RATE, 1000)
        converted[_PLACES[i]] = value


@kernel
def _nearest(dividend: int, divisor: int) -> int:
    """A half goes to the even side, as it does in `units.samples`."""
    quotient = dividend // divisor
    return quotient + (2 * (dividend - quotient * divisor) + (quotient & 1) > divisor)
