"""Checks on what a caller hands to the detector."""

from collections.abc import Collection
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from beatline.errors import BeatlineError

LOWEST_RATE = 100  # Hz; below this a QRS is only a few samples
HIGHEST_RATE = 2000
UNITS = ("mV", "uV", "V", "counts")
_UNIT_SPELLINGS = {name.lower(): name for name in UNITS} | {"\u00b5v": "uV", "\u03bcv": "uV"}


def check_rate(fs: object) -> float:
    if isinstance(fs, bool) or not isinstance(fs, Real) or fs != fs:
        raise BeatlineError(f"the sampling rate fs must be a number in Hz, not {fs!r}")
    if fs < LOWEST_RATE or not fs <= HIGHEST_RATE:
        raise BeatlineError(
            f"the sampling rate fs must be {LOWEST_RATE} to {HIGHEST_RATE} Hz, not {fs}"
        )
    return float(fs)


def known_units(units: object) -> str | None:
    """The usual spelling of `units`, or None if they are not ours."""
    return _UNIT_SPELLINGS.get(units.lower()) if isinstance(units, str) else None


def check_units(units: object) -> str:
    return check_choice("units", known_units(units) or units, UNITS)


def check_choice(setting: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise BeatlineError(f"{setting} must be one of {', '.join(choices)}, not {value!r}")
    return value


def check_samples(block: ArrayLike) -> NDArray[np.number]:
    """One lead as a flat array. It keeps its type, so that a long signal is not copied."""
    try:
        array = np.asarray(block)
    except ValueError:
        raise BeatlineError("samples must be a flat sequence of numbers, not rows") from None
    if array.dtype.kind not in "iuf":
        found = {"U": "text", "S": "bytes", "O": "other objects"}.get(array.dtype.kind)
        raise BeatlineError(
            f"samples must be real numbers (NaN for a missing one), not {found or array.dtype}"
        )
    if array.ndim > 2 or (array.ndim == 2 and 1 not in array.shape):
        raise BeatlineError(
            f"samples must be one lead, not an array of shape {array.shape}: "
            "choose a column, as in signal[:, 0]"
        )
    if np.ma.is_masked(block):
        array = np.ma.array(block, dtype=np.float64).filled(np.nan)
    return array.reshape(-1)
