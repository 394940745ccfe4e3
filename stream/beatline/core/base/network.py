"""A perceptron with two hidden layers, in integers."""

from .arithmetic import clamp
from .kernel import Array, Int16, Int32, Layout, Struct, Vector, inline_kernel, kernel
from .shapes import dot

# Bits after the binary point, and the limits with which a sum of MOST_INPUTS products fits 32 bits.
VALUE_BITS, WEIGHT_BITS = 8, 10
LARGEST_VALUE, LARGEST_WEIGHT = (16 << VALUE_BITS) - 1, 4 << WEIGHT_BITS
MOST_INPUTS = 112
_PARTS = 2  # of the first layer, so that a device can pause between them


class Layer(Struct):
    biases: Array[Int32]
    weights: Array[Int16]  # unit by unit


class Network(Struct):
    first: Layer
    second: Layer
    last: Layer


class Activations(Struct):
    inputs: Array[Int16]
    first: Array[Int16]
    second: Array[Int16]


def layout(inputs: int, first: int, second: int) -> Layout:
    assert max(inputs, first, second) <= MOST_INPUTS
    shapes = {"first": (inputs, first), "second": (first, second), "last": (second, 1)}
    return Network.sized(
        **{
            name: Layer.sized(biases=units, weights=width * units)
            for name, (width, units) in shapes.items()
        }
    )


@inline_kernel
def count_parts() -> int:
    return _PARTS


@kernel
def begin(network: Network, work: Activations, part: int) -> None:
    """Call this for each part. None of `work.inputs` may pass LARGEST_VALUE."""
    units = len(work.first) // _PARTS
    _layer(network.first, work.inputs, work.first, part * units, units)


@kernel
def finish(network: Network, work: Activations) -> int:
    """The output."""
    _layer(network.second, work.first, work.second, 0, len(work.second))
    return _unit(network.last, work.second, len(work.second), 0)


@inline_kernel
def _layer(layer: Layer, inputs: Vector, outputs: Vector, first: int, count: int) -> None:
    for unit in range(first, first + count):
        outputs[unit] = clamp(_unit(layer, inputs, len(inputs), unit), 0, LARGEST_VALUE)


@inline_kernel
def _unit(layer: Layer, inputs: Vector, width: int, unit: int) -> int:
    return int(
        (dot(inputs, layer.weights, unit * width, width) + layer.biases[unit]) >> WEIGHT_BITS
    )
