"""From a perceptron's model file to the integers that the core runs it with."""

import numpy as np
from numpy.typing import NDArray

from beatline.core.base.kernel import Layout
from beatline.core.base.network import LARGEST_WEIGHT, VALUE_BITS, WEIGHT_BITS
from beatline.errors import BeatlineError

from .workspace import Rows, blank

_LARGEST_BIAS = 1 << 28  # what the sum of products leaves of 32 bits


def quantise(
    parameters: NDArray[np.floating], columns: NDArray[np.intp], layout: Layout, name: str
) -> Rows:
    """`parameters` are each layer's weights and then its biases. `name` is for errors.

    The network takes these `columns` of the core's inputs, and its first layer may be smaller.
    """
    network = blank(layout)
    most, second = (layout[layer]["biases"].shape[0] for layer in ("first", "second"))
    first, rest = divmod(len(parameters) - 2 * second - 1, len(columns) + 1 + second)
    if rest or not 0 < first <= most:
        raise BeatlineError(f"{name} is not a network of the size that the core runs: train again")
    layers = {
        "first": (first, columns),
        "second": (second, range(first)),
        "last": (1, range(second)),
    }
    for layer, (units, inputs) in layers.items():
        weights, biases, parameters = np.split(parameters, np.cumsum([units * len(inputs), units]))
        weights, biases = np.ldexp(weights, WEIGHT_BITS), np.ldexp(biases, WEIGHT_BITS + VALUE_BITS)
        if not (np.abs(weights).max() <= LARGEST_WEIGHT and np.abs(biases).max() <= _LARGEST_BIAS):
            raise BeatlineError(f"{name} has weights too large for the core: train again")
        own = network[layer][0]
        own["biases"][:units] = np.rint(biases)
        matrix = own["weights"].reshape(len(own["biases"]), -1)
        matrix[:units, inputs] = np.rint(weights).reshape(units, -1)
    return network
