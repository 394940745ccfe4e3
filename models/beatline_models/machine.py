"""The one form that every SVM here is exported in."""

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Matrix: TypeAlias = NDArray[np.floating]

_SCORED_AT_ONCE = 200  # rows, so that their kernels stay in the cache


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

    def scores(self, features: Matrix) -> Matrix:
        """By matrix products: many times faster than scikit-learn's own."""
        points = features @ self.projection + self.offset
        parts = np.array_split(points, 1 + len(points) // _SCORED_AT_ONCE)
        sums = [gaussian(part, self.vectors) @ self.weights for part in parts]
        return np.asarray(np.concatenate(sums) + self.bias)


@dataclass(frozen=True)
class Parameters:
    low: Matrix  # the limits of each feature
    high: Matrix
    machines: list[Machine]

    def scores(self, features: Matrix) -> Matrix:
        limited = np.clip(features, self.low, self.high)
        return np.column_stack([machine.scores(limited) for machine in self.machines])


def pack(low: Matrix, high: Matrix, machines: list[Machine]) -> list[Matrix]:
    """The parts of one row of numbers: the limits, and then each machine behind its two sizes."""
    parts: list[Any] = [low, high]
    for one in machines:
        parts += [one.vectors.shape, one.projection, one.offset, one.vectors, one.weights, one.bias]
    return [np.array(part, np.float32, ndmin=1) for part in parts]


def unpack(numbers: Matrix, width: int) -> Parameters:
    """The reverse of `pack`, for so many features. It raises ValueError for any other numbers."""
    rest = numbers.astype(float)

    def take(*shape: int) -> Matrix:
        nonlocal rest
        part, rest = np.split(rest, [math.prod(shape)])
        return part.reshape(shape)

    low, high, machines = take(width), take(width), []
    while len(rest):
        count, dimensions = take(2).astype(int).tolist()
        projection, offset = take(width, dimensions), take(dimensions)
        machines.append(
            Machine(projection, offset, take(count, dimensions), take(count), take(1)[0])
        )
    return Parameters(low, high, machines)


def gaussian(points: Matrix, vectors: Matrix) -> Matrix:
    """The RBF kernel of each point with each vector."""
    lengths = np.square(points).sum(axis=1, keepdims=True) + np.square(vectors).sum(axis=1)
    kernel: Matrix = np.exp(2 * points @ vectors.T - lengths)
    return kernel
