"""A perceptron with two hidden layers, in integers."""

from .arithmetic import clamp
from .kernel import Array, Int16, Int32, Layout, Struct, Vector, inline_kernel, kernel
from .shapes import dot

# Bits after the binary point, and the limits with which a sum of MOST_INPUTS products fits 32 bits.
VALUE_BITS, WEIGHT_BITS = 8, 10
LARGEST_VALUE, LARGEST_WEIGHT = (16 << VALUE_BITS) - 1, 4 << WEIGHT_BITS
MOST_INPUTS = 96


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


@kernel
def run(network: Network, work: Activations) -> int:
    """The output for `work.inputs`, none of which may pass LARGEST_VALUE."""
    _layer(network.first, work.inputs, len(work.inputs), work.first)
    _layer(network.second, work.first, len(work.first), work.second)
    return _unit(network.last, work.second, len(work.second), 0)


@inline_kernel
def _layer(layer: Layer, inputs: Vector, width: int, outputs: Vector) -> None:
    for unit in range(len(outputs)):
        outputs[unit] = clamp(_unit(layer, inputs, width, unit), 0, LARGEST_VALUE)


@inline_kernel
def _unit(layer: Layer, inputs: Vector, width: int, unit: int) -> int:
    return int(
        (dot(inputs, layer.weights, unit * width, width) + layer.biases[unit]) >> WEIGHT_BITS
    )
