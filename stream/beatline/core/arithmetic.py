"""Integer stand-ins for the floating-point functions that the stages need."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros
from numba.extending import overload

from .kernel import inline_kernel, kernel
from .units import OCTAVE

_MANTISSA_BITS = 6
_MANTISSAS = 1 << _MANTISSA_BITS
_MANTISSA_LOGS = np.round(np.log2(1 + np.arange(_MANTISSAS) / _MANTISSAS) * OCTAVE).astype(np.int8)


def i32(value: int) -> int:
    """Promise that a value fits 32 bits. Numba widens to 64, which halves a vector's lanes."""
    return value


@overload(i32, strict=False, jit_options={"forceinline": True})
def _compiled_i32(value: Any) -> Callable[[Any], Any]:
    return lambda value: np.int32(value)


def bit_length(value: int) -> int:
    """The number of bits in a value that is not negative."""
    return int(value).bit_length()


@overload(bit_length, strict=False, jit_options={"forceinline": True})
def _compiled_bit_length(value: Any) -> Callable[[Any], Any]:
    return lambda value: 32 - np.int32(leading_zeros(np.int32(value)))


@inline_kernel
def clamp(value: int, low: int, high: int) -> int:
    return min(max(value, low), high)


@inline_kernel
def shrink(value: int, bits: int) -> int:
    """Divide by 2**bits towards zero, so that an inverted lead gives exactly inverted values."""
    return (value + ((value >> 31) & ((1 << bits) - 1))) >> bits


@inline_kernel
def approach(value: int, target: int, bits: int) -> int:
    """One step of a running mean over about 2**bits values, rounded to the nearest."""
    return value + shrink(2 * (target - value), bits) - shrink(target - value, bits)


@inline_kernel
def log2(value: int) -> int:
    """The logarithm in steps of 1/OCTAVE. It is 0 for values under 1."""
    value = max(value, 1)
    bits = bit_length(value)
    mantissa = (value << (31 - bits)) >> (30 - _MANTISSA_BITS)
    return (bits - 1) * OCTAVE + int(_MANTISSA_LOGS[mantissa & (_MANTISSAS - 1)])


@kernel
def square_root(value: int) -> int:
    """The square root to within 0.1% or 1, and at least 1, so that it is safe to divide by."""
    value = max(value, 1)
    half = bit_length(value) >> 1
    root = ((1 << half) + (value >> half)) >> 1
    root = max((root + value // max(root, 1)) >> 1, 1)
    return (root + value // root) >> 1
