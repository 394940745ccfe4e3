"""Three binary SVMs as one scikit-learn estimator."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, clone

from .machine import Machine, Matrix
from .stages import STAGES, sides

_FEWEST_BEATS = 5  # on a side; with fewer, a stage always gives the other side


class _Constant:
    def __init__(self, positive: bool) -> None:
        self._score = 1.0 if positive else -1.0

    def decision_function(self, features: Matrix) -> Matrix:
        return np.full(len(features), self._score)

    def machine(self, width: int) -> Machine:
        return Machine.constant(width, self._score)


def fit_binary(svm: Any, features: Matrix, positive: NDArray[np.bool_], weights: Matrix) -> Any:
    if min(positive.sum(), (~positive).sum()) < _FEWEST_BEATS:
        return _Constant(2 * positive.sum() > len(positive))
    return clone(svm).fit(features, positive, weights)


class Hierarchy(BaseEstimator):  # type: ignore[misc]
    """`svms` has one for each of STAGES. `emphases` multiply the weight of their positive sides.

    With a `tail`, each feature is limited to where all but that share of any class lies. An RBF
    kernel is zero far from its vectors, so an extreme PVC would otherwise get the bias alone.
    """

    def __init__(
        self, svms: Sequence[Any], emphases: Sequence[float] = (1, 1, 1), tail: float | None = None
    ) -> None:
        self.svms = svms
        self.emphases = emphases
        self.tail = tail

    def fit(self, features: Matrix, labels: NDArray[np.str_], sample_weight: Matrix) -> Self:
        self.n_features_in_ = features.shape[1]
        self.limits_ = None if self.tail is None else limits(features, labels, self.tail)
        features = self.limited(features)
        self.fitted_ = []
        for svm, stage, emphasis in zip(self.svms, STAGES, self.emphases, strict=True):
            rows, positive = sides(labels, stage)
            weights = sample_weight * np.where(positive, emphasis, 1)
            self.fitted_.append(fit_binary(svm, features[rows], positive[rows], weights[rows]))
        return self

    def decision_function(self, features: Matrix) -> Matrix:
        features = self.limited(features)
        return np.column_stack([svm.decision_function(features) for svm in self.fitted_])

    def machines(self) -> list[Machine]:
        return [svm.machine(self.n_features_in_) for svm in self.fitted_]

    def limited(self, features: Matrix) -> Matrix:
        return features if self.limits_ is None else np.clip(features, *self.limits_)


def limits(features: Matrix, labels: NDArray[Any], tail: float) -> tuple[Matrix, Matrix]:
    # A sorted row for each feature is several times faster than the quantiles of its column.
    classes = (np.sort(features[labels == label].T.copy()) for label in np.unique(labels))
    ends = np.array([np.quantile(rows, [tail, 1 - tail], axis=1) for rows in classes], np.float32)
    return ends[:, 0].min(axis=0), ends[:, 1].max(axis=0)
