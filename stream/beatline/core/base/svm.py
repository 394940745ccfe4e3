"""Gaussian SVMs in integers, for a device that has no ONNX Runtime.

A machine projects the features to a point, and scores it as bias + sum of weight * 2**-distance,
with the squared distance from each of its vectors. Its threshold is in the bias.
"""

import numpy as np

from .arithmetic import bit_length, clamp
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

_TABLE_BITS = 5  # with straight lines between its entries, the error is one in the last place
_BETWEEN_BITS = _DISTANCE_BITS - _TABLE_BITS
_HALVINGS = np.arange((1 << _TABLE_BITS) + 1) / (1 << _TABLE_BITS)
_POWERS = np.rint(2 ** (_KERNEL_BITS - _HALVINGS)).astype(np.int16)
_POINTS_SHIFT = SCORE_BITS + 1 - bit_length(MARGIN)


# A feature is centred and amplified, so that a small one keeps its precision, and then limited.
class Input(Struct):
    column: Int16
    centre: Int16
    gain: Int16
    low: Int16
    high: Int16


class Machine(Struct):
    dimensions: Int32
    vectors: Int32
    shift: Int32  # bits that the projection has beyond a point's
    bias: Int32
    first_short: Int32  # its projection by rows, and then its vectors
    first_long: Int32  # its offsets, and then its weights


class SvmWork(Struct):
    inputs: Array[Int16] = array(MOST_FEATURES)
    point: Array[Int16] = array(MOST_DIMENSIONS)


class Svm(Struct):
    machines: Array[Machine]
    longs: Array[Int32]
    shorts: Array[Int16]
    inputs: Array[Input]


@kernel
def take(model: Svm, work: SvmWork, features: Vector) -> None:
    """Call this before any of the functions that score them."""
    for i in range(len(model.inputs)):
        rule = model.inputs[i]
        value = (features[rule.column] - rule.centre) * rule.gain
        work.inputs[i] = clamp(value, rule.low, rule.high)


@kernel
def score(model: Svm, work: SvmWork, index: int) -> int:
    machine, width = model.machines[index], len(model.inputs)
    short, long = machine.first_short, machine.first_long
    for i in range(machine.dimensions):
        along = (dot(work.inputs, model.shorts, short, width) + model.longs[long]) >> machine.shift
        work.point[i] = clamp(along, -_LARGEST_POINT, _LARGEST_POINT)
        short, long = short + width, long + 1
    total: int = machine.bias
    for vector in range(machine.vectors):
        distance = 0
        for i in range(machine.dimensions):
            gap = work.point[i] - model.shorts[short + i]
            distance += gap * gap >> (2 * POINT_BITS - _DISTANCE_BITS)
        short += machine.dimensions
        term = model.longs[long + vector] * _halved(distance)
        total += term >> (WEIGHT_BITS + _KERNEL_BITS - SCORE_BITS)
    return total


@inline_kernel
def points(model: Svm, work: SvmWork, index: int) -> int:
    """A score in the steps that `cusum` adds up."""
    rounded = (score(model, work, index) + (1 << _POINTS_SHIFT >> 1)) >> _POINTS_SHIFT
    return clamp(rounded, -FARTHEST, FARTHEST)


@inline_kernel
def _halved(times: int) -> int:
    whole = times >> _DISTANCE_BITS
    if whole > _KERNEL_BITS:
        return 0
    entry = (times >> _BETWEEN_BITS) & ((1 << _TABLE_BITS) - 1)
    high, low = int(_POWERS[entry]), int(_POWERS[entry + 1])
    power = high - ((high - low) * (times & ((1 << _BETWEEN_BITS) - 1)) >> _BETWEEN_BITS)
    return (power + (1 << whole >> 1)) >> whole
