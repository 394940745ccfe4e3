"""Stretches of ECG as vectors of one length, so that a dot product is a correlation."""

from .arithmetic import approach, bit_length, i32, log2, shift_right, shrink, square_root
from .kernel import Vector, inline_kernel
from .units import MOST_COUNTED, OCTAVE, UNITY

SLOTS = 8  # templates: a normal shape or two, several of PVC, and spares for artifacts
RECURRING = 3  # beats of one shape; noise seldom repeats itself twice
NORM_BITS = 12  # a shape's length is 2**12: fine enough, and two multiply well within 32 bits
_COARSE_BITS = 11  # values are cut to this before squaring, so that 256 squares add up safely
_LIKENESS_LIMIT = log2(UNITY)


@inline_kernel
def dot(first: Vector, second: Vector, offset: int, length: int) -> int:
    """The dot product of `first` with the part of `second` that starts at `offset`."""
    total = i32(0)
    offset = max(offset, 0)  # tells the compiler that no index is negative
    for i in range(length):
        total = i32(total + i32(first[i]) * i32(second[offset + i]))
    return total


@inline_kernel
def correlation(first: Vector, second: Vector, offset: int, length: int) -> int:
    return dot(first, second, offset, length) >> (2 * NORM_BITS - 10)


@inline_kernel
def normalise(values: Vector, shape: Vector, margin: int, length: int) -> int:
    """Scale `values` into `shape` and return the logarithm of their former size.

    The size is that of the `length` values in the middle. The margins are scaled along, within
    limits, so that a comparison can slide into them.
    """
    bits = i32(0)
    margin = max(margin, 0)  # as in `dot`
    for i in range(length):
        bits = i32(bits | abs(values[margin + i]))
    excess = max(bit_length(bits) - _COARSE_BITS, 0)
    energy = i32(0)
    for i in range(length):
        coarse = shift_right(abs(values[margin + i]), excess)
        energy = i32(energy + coarse * coarse)
    size = square_root(energy)
    gain = (1 << (NORM_BITS + 14)) // size
    for i in range(length + 2 * margin):
        # Not `clamp`, which a small build calls rather than inlines.
        coarse = min(max(shrink(values[i], excess), i32(-size)), i32(size))
        shape[i] = shrink(i32(coarse * i32(gain)), 14)
    return log2(size) + excess * OCTAVE


@inline_kernel
def centre(values: Vector, length: int) -> None:
    """Take away the mean."""
    total = i32(0)
    for i in range(length):
        total = i32(total + values[i])
    mean = i32(abs(total) // length * (1 if total > 0 else -1))
    for i in range(length):
        values[i] -= mean


@inline_kernel
def count_up(count: int) -> int:
    """Count a shape for `blend`. At its limit the count goes to and fro."""
    return count + 1 if count < MOST_COUNTED else count - 1


@inline_kernel
def blend(mean: Vector, shape: Vector, offset: int, length: int, count: int, bits: int) -> None:
    """Move a running mean towards a shape.

    A settled mean takes every second shape at twice the weight, which halves the work.
    """
    if count == MOST_COUNTED - 1:
        return
    bits -= count == MOST_COUNTED
    offset = max(offset, 0)  # as in `dot`
    for i in range(length):
        mean[i] = approach(mean[i], shape[offset + i], bits)
    # A mean of shapes is a little short. One step of Newton's method restores it, with no root.
    gain = i32(((3 << 2 * NORM_BITS) - dot(mean, mean, 0, length)) >> (2 * NORM_BITS - 13))
    for i in range(length):
        mean[i] = shrink(i32(i32(mean[i]) * gain), 14)


@inline_kernel
def likeness(correlation: int) -> int:
    """A correlation on a scale that keeps rising near 1: an octave for each halving of 1 - r."""
    return _LIKENESS_LIMIT - log2(UNITY - correlation)


@inline_kernel
def summit(before: int, top: int, after: int) -> int:
    """The highest point of the parabola through three neighbouring correlations."""
    bend = 2 * top - before - after
    if bend <= 0 or top < before or top < after:
        return min(max(top, before, after), UNITY)
    return min(top + (after - before) * (after - before) // (8 * bend), UNITY)
