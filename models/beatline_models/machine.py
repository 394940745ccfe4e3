"""The one form that every SVM here is exported in."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Matrix: TypeAlias = NDArray[np.floating]


@dataclass(frozen=True)
class Machine:
    """score = bias + sum of weight * exp(-|z - vector|^2), where z = x @ projection + offset."""

    projection: Matrix
    offset: Matrix
    vectors: Matrix
    weights: Matrix
    bias: float

    @classmethod
    def constant(cls, width: int, score: float) -> "Machine":
        return cls(np.zeros((width, 1)), np.zeros(1), np.zeros((1, 1)), np.zeros(1), score)


def gaussian(points: Matrix, vectors: Matrix) -> Matrix:
    """The RBF kernel of each point with each vector."""
    lengths = np.square(points).sum(axis=1, keepdims=True) + np.square(vectors).sum(axis=1)
    kernel: Matrix = np.exp(2 * points @ vectors.T - lengths)
    return kernel
