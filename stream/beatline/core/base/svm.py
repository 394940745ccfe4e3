"""Gaussian SVMs in integers, for a device that has no ONNX Runtime.

A machine projects the features to a point, and scores it as bias + sum of weight * 2**-distance,
with the squared distance from each of its vectors. Its threshold is in the bias.
"""

from .arithmetic import bit_length, clamp, i32, shift_right
from .cusum import FARTHEST, MARGIN
from .kernel import (
    Array,
    Int16,
    Int32,
    Struct,
    Vector,
    array,
    inline_kernel,
    kernel,
)
from .shapes import dot

# Bits after the binary point. With these a score is right to about a thousandth of the margin.
POINT_BITS = 11
WEIGHT_BITS = 12
SCORE_BITS = 16
_DISTANCE_BITS = 16
_KERNEL_BITS = 14

# What a model must keep to, for every sum to fit 32 bits.
MOST_FEATURES, MOST_DIMENSIONS, MOST_VECTORS = 96, 32, 512
LARGEST_VECTOR, LARGEST_WEIGHT = 8, 31
_LARGEST_POINT = (LARGEST_VECTOR + 4) << POINT_BITS  # from there, every kernel is 0

_BATCH = 32  # vectors whose distances are added up side by side, which a processor does at once
# A cubic for 2**-x from 0 to 1, with _CUBIC_BITS after the point. It is off by 6e-5 at most.
_CUBIC, _CUBIC_BITS = (-1294, 7563, -22653, 32766), 15
_POINTS_SHIFT = SCORE_BITS + 1 - bit_length(MARGIN)


class Machine(Struct):
    dimensions: Int32  # an even number
    vectors: Int32
    shift: Int32  # bits that the projection has beyond a point's
    bias: Int32
    first_short: Int32  # its projection by rows, and then its vectors by dimension
    first_long: Int32  # its offsets, and then its weights


class SvmWork(Struct):
    inputs: Array[Int16] = array(MOST_FEATURES)
    point: Array[Int16] = array(MOST_DIMENSIONS)
    distances: Array[Int32] = array(_BATCH)


class Svm(Struct):
    machines: Array[Machine]
    longs: Array[Int32]
    shorts: Array[Int16]
    # A feature is centred and amplified, so that a small one keeps its precision, and then limited.
    columns: Array[Int16]
    centres: Array[Int16]
    gains: Array[Int16]
    lows: Array[Int16]
    highs: Array[Int16]


@kernel
def take(model: Svm, work: SvmWork, features: Vector) -> None:
    """Call this before any of the functions that score them."""
    inputs = work.inputs
    for i in range(len(model.columns)):  # apart from the rest, which can then be vectorised
        inputs[i] = features[model.columns[i]]
    for i in range(len(model.columns)):
        value = i32(i32(inputs[i] - model.centres[i]) * model.gains[i])
        inputs[i] = clamp(value, i32(model.lows[i]), i32(model.highs[i]))


@kernel
def score(model: Svm, work: SvmWork, index: int) -> int:
    machine, width = model.machines[index], len(model.columns)
    short, long = machine.first_short, machine.first_long
    for i in range(machine.dimensions):
        along = (dot(work.inputs, model.shorts, short, width) + model.longs[long]) >> machine.shift
        work.point[i] = clamp(along, -_LARGEST_POINT, _LARGEST_POINT)
        short, long = short + width, long + 1
    total = i32(machine.bias)
    for first in range(0, machine.vectors, _BATCH):
        count = min(machine.vectors - first, _BATCH)
        _measure(work, model.shorts, machine, short + first, count)
        for i in range(count):
            term = i32(model.longs[long + first + i] * _halved(work.distances[i]))
            total = i32(total + shift_right(term, WEIGHT_BITS + _KERNEL_BITS - SCORE_BITS))
    return total


@inline_kernel
def _measure(work: SvmWork, vectors: Vector, machine: Machine, first: int, count: int) -> None:
    """The squared distances from the point to `count` vectors, two dimensions at a time."""
    for i in range(_BATCH):
        work.distances[i] = 0
    for axis in range(0, machine.dimensions, 2):
        x, y = i32(work.point[axis]), i32(work.point[axis + 1])
        xs, ys = first + axis * machine.vectors, first + (axis + 1) * machine.vectors
        for i in range(count):
            work.distances[i] += i32(_square(x - vectors[xs + i]) + _square(y - vectors[ys + i]))


@inline_kernel
def _square(gap: int) -> int:
    return shift_right(i32(gap) * i32(gap), 2 * POINT_BITS - _DISTANCE_BITS)


@inline_kernel
def points(model: Svm, work: SvmWork, index: int) -> int:
    """A score in the steps that `cusum` adds up."""
    rounded = (score(model, work, index) + (1 << _POINTS_SHIFT >> 1)) >> _POINTS_SHIFT
    return clamp(rounded, -FARTHEST, FARTHEST)


@inline_kernel
def _halved(times: int) -> int:
    part = shift_right(times & ((1 << _DISTANCE_BITS) - 1), _DISTANCE_BITS - _CUBIC_BITS)
    power = i32(_CUBIC[1] + shift_right(_CUBIC[0] * part, _CUBIC_BITS))
    power = i32(_CUBIC[2] + shift_right(power * part, _CUBIC_BITS))
    power = i32(_CUBIC[3] + shift_right(power * part, _CUBIC_BITS))
    whole = min(shift_right(times, _DISTANCE_BITS), i32(_CUBIC_BITS))
    return shift_right(shift_right(power, whole) + 1, _CUBIC_BITS - _KERNEL_BITS)
