"""Binary SVMs that answer separate questions about the same features."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator

from .hierarchy import fit_binary, limits
from .machine import Machine, Matrix

_TAIL = 0.002  # of each class, that may lie outside the limits; `Hierarchy` gives the reason


class Panel(BaseEstimator):  # type: ignore[misc]
    def __init__(self, svms: Sequence[Any]) -> None:
        self.svms = svms

    def fit(self, features: Matrix, answers: NDArray[np.bool_], weights: Matrix) -> Self:
        """Both have a column for each SVM. A weight of 0 leaves a row out of that question."""
        self.n_features_in_ = features.shape[1]
        self.limits_ = limits(features, answers[:, 0], _TAIL)
        features = np.clip(features, *self.limits_)
        self.fitted_ = [
            fit_binary(svm, features[weight > 0], answer[weight > 0], weight[weight > 0])
            for svm, answer, weight in zip(self.svms, answers.T, weights.T, strict=True)
        ]
        return self

    def decision_function(self, features: Matrix) -> Matrix:
        features = np.clip(features, *self.limits_)
        return np.column_stack([svm.decision_function(features) for svm in self.fitted_])

    def machines(self) -> list[Machine]:
        return [svm.machine(self.n_features_in_) for svm in self.fitted_]
