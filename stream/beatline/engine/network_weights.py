"""From a perceptron's model file to the integers that the core runs it with."""

import numpy as np
from numpy.typing import NDArray

from beatline.core.base.network import LARGEST_WEIGHT, VALUE_BITS, WEIGHT_BITS
from beatline.errors import BeatlineError

from .workspace import Rows, blank

_LARGEST_BIAS = 1 << 28  # what the sum of products leaves of 32 bits


def quantise(parameters: NDArray[np.floating], layout: np.dtype[np.void], name: str) -> Rows:
    """`parameters` are each layer's weights and then its biases. `name` is for errors."""
    network = blank(layout)
    parts = [
        (network[layer][kind][0], bits, largest)
        for layer in layout.names or ()
        for kind, bits, largest in (
            ("weights", WEIGHT_BITS, LARGEST_WEIGHT),
            ("biases", WEIGHT_BITS + VALUE_BITS, _LARGEST_BIAS),
        )
    ]
    ends = np.cumsum([len(part) for part, _, _ in parts])
    if ends[-1] != len(parameters):
        raise BeatlineError(f"{name} is not a network of the size that the core runs: train again")
    for (part, bits, largest), values in zip(parts, np.split(parameters, ends[:-1]), strict=True):
        whole = np.rint(values * 2.0**bits)
        if not np.abs(whole).max() <= largest:
            raise BeatlineError(f"{name} has weights too large for the core: train again")
        part[:] = whole
    return network
