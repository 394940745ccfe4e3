"""Integer stand-ins for the floating-point functions that the stages need.

The first three are no kernels: each compiler writes its own instruction for them.
"""

import numpy as np

from .kernel import inline_kernel, kernel
from .units import CONTRAST, OCTAVE

_MANTISSA_BITS = 6
_MANTISSAS = 1 << _MANTISSA_BITS
_MANTISSA_LOGS = np.round(np.log2(1 + np.arange(_MANTISSAS) / _MANTISSAS) * OCTAVE).astype(np.int8)


def i32(value: int) -> int:
    """Promise that a value fits 32 bits. Numba widens to 64, which halves a vector's lanes."""
    return value


def shift_right(value: int, bits: int) -> int:
    """`>>` in 32 bits, for a count that is not a constant: `i32` cannot narrow that one."""
    return value >> bits


def bit_length(value: int) -> int:
    """The number of bits in a value that is not negative."""
    return int(value).bit_length()


@inline_kernel
def clamp(value: int, low: int, high: int) -> int:
    return min(max(value, low), high)


@inline_kernel
def ramp(value: int, low: int, high: int) -> int:
    """How far `value` has climbed from `low` towards `high`."""
    return clamp(value, low, high) - low


@inline_kernel
def shrink(value: int, bits: int) -> int:
    """Divide by 2**bits towards zero, so that an inverted lead gives exactly inverted values."""
    return shift_right(value + (shift_right(value, 31) & ((1 << bits) - 1)), bits)


@inline_kernel
def approach(value: int, target: int, bits: int) -> int:
    """One step of a running mean over about 2**bits values, rounded to the nearest."""
    gap = i32(i32(target) - i32(value))
    half = i32((1 << bits) >> 1)
    rounding = max(i32(half + shift_right(gap, 31)), i32(0))  # one less below zero
    return i32(i32(value) + shift_right(i32(gap + rounding), bits))


@inline_kernel
def memory_bits(count: int, most: int) -> int:
    """For `approach`: a mean of everything so far, until 2**most values have been seen."""
    return min(bit_length(count >> 1), most)


@inline_kernel
def contrast(value: int, reference: int) -> int:
    """Nearly the natural logarithm of their ratio, times CONTRAST. It is 0 if either is unknown."""
    if value <= 0 or reference <= 0:
        return 0
    return (value - reference) * (2 * CONTRAST) // (value + reference)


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
