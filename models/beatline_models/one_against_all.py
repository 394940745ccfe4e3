"""An RBF SVM for each class, on reduced features. The class with the highest score wins."""

from typing import Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.svm import SVC

from .machine import Machine, Matrix
from .reduction import Reduction

_NEVER = -100.0  # the score of a class that had no example


class OneAgainstAll(BaseEstimator):  # type: ignore[misc]
    """Labels count from 0. The kernel is exp(-distance^2 / (2 sigma^2))."""

    limits_ = None

    def __init__(self, reduction: Reduction, classes: int, cost: float, sigma: float) -> None:
        self.reduction = reduction
        self.classes = classes
        self.cost = cost
        self.sigma = sigma

    def fit(self, features: Matrix, labels: NDArray[np.intp]) -> Self:
        self.n_features_in_ = features.shape[1]
        points, gamma = self.reduction(features), 0.5 / self.sigma**2
        self.svms_ = [
            SVC(C=self.cost, gamma=gamma).fit(points, labels == label) if label in labels else None
            for label in range(self.classes)
        ]
        return self

    def decision_function(self, features: Matrix) -> Matrix:
        points, never = self.reduction(features), np.full(len(features), _NEVER)
        return np.column_stack([s.decision_function(points) if s else never for s in self.svms_])

    def predict(self, features: Matrix) -> NDArray[np.intp]:
        return np.asarray(np.argmax([machine.scores(features) for machine in self.machines()], 0))

    def machines(self) -> list[Machine]:
        root = np.sqrt(0.5) / self.sigma
        projection, offset = (root * part for part in self.reduction)
        return [
            Machine(projection, offset, root * s.support_vectors_, s.dual_coef_[0], s.intercept_[0])
            if s
            else Machine.constant(self.n_features_in_, _NEVER)
            for s in self.svms_
        ]
