"""A perceptron with two hidden layers, in integers."""

import numpy as np

from .arithmetic import clamp
from .kernel import Record, Vector, inline_kernel, kernel, record
from .shapes import dot

# Bits after the binary point, and the limits with which a sum of MOST_INPUTS products fits 32 bits.
VALUE_BITS, WEIGHT_BITS = 8, 10
LARGEST_VALUE, LARGEST_WEIGHT = (16 << VALUE_BITS) - 1, 4 << WEIGHT_BITS
MOST_INPUTS = 96


def layout(inputs: int, first: int, second: int) -> tuple[np.dtype[np.void], np.dtype[np.void]]:
    """The weights, and the memory to work in. A layer's weights lie unit by unit."""
    assert max(inputs, first, second) <= MOST_INPUTS
    shapes = {"first": (inputs, first), "second": (first, second), "last": (second, 1)}
    layers = {
        name: record(biases=(np.int32, units), weights=(np.int16, width * units))
        for name, (width, units) in shapes.items()
    }
    work = record(inputs=(np.int16, inputs), first=(np.int16, first), second=(np.int16, second))
    return record(**layers), work


@kernel
def run(network: Record, work: Record) -> int:
    """The output for `work.inputs`, none of which may pass LARGEST_VALUE."""
    _layer(network.first, work.inputs, len(work.inputs), work.first)
    _layer(network.second, work.first, len(work.first), work.second)
    return _unit(network.last, work.second, len(work.second), 0)


@inline_kernel
def _layer(layer: Record, inputs: Vector, width: int, outputs: Vector) -> None:
    for unit in range(len(outputs)):
        outputs[unit] = clamp(_unit(layer, inputs, width, unit), 0, LARGEST_VALUE)


@inline_kernel
def _unit(layer: Record, inputs: Vector, width: int, unit: int) -> int:
    return int(
        (dot(inputs, layer.weights, unit * width, width) + layer.biases[unit]) >> WEIGHT_BITS
    )
