"""An ordinary RBF SVM on some standardised columns, as the papers use."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from .machine import Machine, Matrix


class PlainSVM(BaseEstimator):  # type: ignore[misc]
    """`sharpness` is the kernel's gamma times the number of columns.

    `balanced` gives each class the same total cost, however few its beats.
    """

    def __init__(
        self,
        columns: Sequence[int],
        cost: float = 1.0,
        sharpness: float = 1.0,
        balanced: bool = False,
    ) -> None:
        self.columns = columns
        self.cost = cost
        self.sharpness = sharpness
        self.balanced = balanced

    def fit(
        self, features: Matrix, labels: NDArray[Any], sample_weight: Matrix | None = None
    ) -> Self:
        self.scaler_ = StandardScaler().fit(features[:, self.columns])
        self.svm_ = SVC(
            C=self.cost,
            gamma=self.sharpness / len(self.columns),
            class_weight="balanced" if self.balanced else None,
        )
        self.svm_.fit(self._scaled(features), labels, sample_weight)
        return self

    def decision_function(self, features: Matrix) -> Matrix:
        return np.asarray(self.svm_.decision_function(self._scaled(features)))

    def predict(self, features: Matrix) -> NDArray[Any]:
        return np.asarray(self.svm_.predict(self._scaled(features)))

    def machine(self, width: int) -> Machine:
        root = np.sqrt(self.svm_.gamma)
        gains = root / self.scaler_.scale_
        projection = np.eye(width)[:, self.columns] * gains
        vectors, weights = root * self.svm_.support_vectors_, self.svm_.dual_coef_[0]
        offset = -self.scaler_.mean_ * gains
        return Machine(projection, offset, vectors, weights, self.svm_.intercept_[0])

    def _scaled(self, features: Matrix) -> Matrix:
        return np.asarray(self.scaler_.transform(features[:, self.columns]))
