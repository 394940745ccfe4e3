"""An RBF SVM with a few dozen vectors, where an ordinary one would keep thousands.

The vectors, and the metric that distances are taken in, are free parameters of the SVM's own loss.
With those fixed, scikit-learn solves for the weights.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.svm import LinearSVC

from .machine import Machine, Matrix, gaussian

_BATCH = 512  # beats in a step of gradient descent
_POSITIVE_SHARE = 1 / 3  # of the beats drawn, however rare they are; their weights make up for it
_SCALING_BATCHES = 40  # that the features' means and spreads are taken from
_SOLVING_BATCHES = 200  # that the final weights are solved on
_STEP = 0.015  # Adam's, at the start
_PROJECTION_STEP = 0.15  # of that: the projection has many small entries
_MOMENTUM, _SECOND_MOMENTUM = 0.9, 0.99
_FIRST_SPREAD = 0.7  # rms length of a projected beat, so that every vector starts within reach
_WEIGHT_PENALTY = 1e-3
_NOISE_ROWS = 16 * _BATCH  # drawn once and reused, as drawing costs more than a step


class CompactSVM(BaseEstimator):  # type: ignore[misc]
    """`smoothness` penalises a sharp kernel. `blur` is noise for the features, in their spreads."""

    def __init__(
        self,
        columns: Sequence[int],
        vectors: int = 32,
        dimensions: int = 10,
        smoothness: float = 5e-3,
        blur: float = 0.3,
        steps: int = 4000,
        seed: int = 0,
    ) -> None:
        self.columns = columns
        self.vectors = vectors
        self.dimensions = dimensions
        self.smoothness = smoothness
        self.blur = blur
        self.steps = steps
        self.seed = seed

    def fit(self, features: Matrix, positive: NDArray[np.bool_], sample_weight: Matrix) -> Self:
        random = np.random.default_rng(self.seed)
        batches, importance = _draw(positive, sample_weight, self.steps, random)
        scaled = features.take(self.columns, axis=1).astype(np.float32, copy=False)
        typical = scaled[batches[:_SCALING_BATCHES].ravel()].astype(float)
        mean, spread = typical.mean(axis=0), np.where(np.ptp(typical, 0), typical.std(axis=0), 1)
        for part in np.array_split(scaled, 1 + len(scaled) // _BATCH):  # so it stays in the cache
            part[:] = (part - mean) / spread
        signs = np.where(positive, 1, -1).astype(np.float32)
        projection, vectors = self._descend(scaled, signs, importance, batches, random)

        rows = batches[:_SOLVING_BATCHES].ravel()
        blurred = scaled[rows] + random.normal(0, self.blur, scaled[rows].shape)
        self.svm_ = LinearSVC(
            C=1 / (_WEIGHT_PENALTY * len(rows)), dual=False, intercept_scaling=10
        ).fit(gaussian(blurred @ projection, vectors), signs[rows], importance[rows])

        whole = np.zeros((features.shape[1], self.dimensions))
        whole[list(self.columns)] = projection / spread[:, None]
        offset = -(mean / spread) @ projection
        self.machine_ = Machine(whole, offset, vectors, self.svm_.coef_[0], self.svm_.intercept_[0])
        return self

    def decision_function(self, features: Matrix) -> Matrix:
        points = features @ self.machine_.projection + self.machine_.offset
        scores: Matrix = self.svm_.decision_function(gaussian(points, self.machine_.vectors))
        return scores

    def settings(self) -> dict[str, float]:
        """For a model's card, which has the seed already."""
        return {k: value for k, value in self.get_params().items() if k not in ("columns", "seed")}

    def machine(self, _width: int) -> Machine:
        return self.machine_

    def _descend(
        self,
        scaled: Matrix,
        signs: Matrix,
        importance: Matrix,
        batches: NDArray[np.int64],
        random: np.random.Generator,
    ) -> tuple[Matrix, Matrix]:
        """Minimise the squared hinge loss, and give the projection and the vectors."""
        shape = scaled.shape[1], self.dimensions
        projection = random.normal(0, _FIRST_SPREAD / np.sqrt(np.prod(shape)), shape)
        projection = projection.astype(np.float32)
        first = batches[0, : self.vectors]
        vectors, weights = scaled[first] @ projection, signs[first] / 10
        bias = np.full(1, -1, np.float32)
        adam = _Adam([projection, vectors, weights, bias], [_PROJECTION_STEP, 1, 1, 1])
        noise = random.normal(0, self.blur, (_NOISE_ROWS, shape[0])).astype(np.float32)
        for step, rows in enumerate(batches):
            start = random.integers(_NOISE_ROWS - _BATCH)
            beats = scaled[rows] + noise[start : start + _BATCH]
            points = beats @ projection
            kernel = gaussian(points, vectors)
            shortfall = np.maximum(1 - signs[rows] * (kernel @ weights + bias), 0)
            by_score = shortfall * signs[rows] * importance[rows] * (-2 / _BATCH)
            pull = 2 * kernel * by_score[:, None] * weights
            by_point = pull @ vectors - points * pull.sum(axis=1)[:, None]
            gradients = [
                beats.T @ by_point + self.smoothness * projection,
                pull.T @ points - vectors * pull.sum(axis=0)[:, None],
                kernel.T @ by_score + _WEIGHT_PENALTY * weights,
                by_score.sum(keepdims=True),
            ]
            adam.step(gradients, _STEP * min(1, 2 * (1 - step / len(batches))))
        return projection.astype(float), vectors.astype(float)


def _draw(
    positive: NDArray[np.bool_], weights: Matrix, steps: int, random: np.random.Generator
) -> tuple[NDArray[np.int64], Matrix]:
    """Batches of row numbers, and the weight that each row then has in the loss."""
    shares = weights.astype(float) / weights.sum(dtype=float)
    rarity = shares[positive].sum()
    boost = np.where(positive, _POSITIVE_SHARE / rarity, (1 - _POSITIVE_SHARE) / (1 - rarity))
    chances = shares * boost
    batches = random.choice(len(weights), (steps, _BATCH), p=chances / chances.sum())
    # A rare class gives a small loss, which the penalties would otherwise swamp.
    return batches, (1 / boost / np.sqrt(2 * min(rarity, 1 - rarity))).astype(np.float32)


class _Adam:
    """The Adam optimiser. It changes the parameters in place."""

    def __init__(self, parameters: list[Matrix], paces: list[float]) -> None:
        self._parts = [
            (value, pace, np.zeros_like(value), np.zeros_like(value))
            for value, pace in zip(parameters, paces, strict=True)
        ]
        self._steps = 0

    def step(self, gradients: list[Matrix], size: float) -> None:
        self._steps += 1
        size *= (1 - _SECOND_MOMENTUM**self._steps) ** 0.5
        for (value, pace, mean, power), gradient in zip(self._parts, gradients, strict=True):
            mean += (1 - _MOMENTUM) * (gradient - mean)
            power += (1 - _SECOND_MOMENTUM) * (gradient * gradient - power)
            value -= size * pace * mean / (np.sqrt(power) + 1e-8)
