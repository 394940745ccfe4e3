"""A beat classifier with two more SVMs, which confirm or reject its ventricular and its S calls."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from .hierarchy import Hierarchy
from .machine import Machine, Matrix


class SecondLook(BaseEstimator):  # type: ignore[misc]
    """Its parts are fitted already, the SVMs on features within the hierarchy's limits."""

    def __init__(self, hierarchy: Hierarchy, svms: Sequence[Any]) -> None:
        self.hierarchy = hierarchy
        self.svms = svms
        self.n_features_in_, self.limits_ = hierarchy.n_features_in_, hierarchy.limits_

    def decision_function(self, features: Matrix) -> Matrix:
        limited = self.hierarchy.limited(features)
        looks = [svm.decision_function(limited) for svm in self.svms]
        return np.column_stack([self.hierarchy.decision_function(features), *looks])

    def machines(self) -> list[Machine]:
        return self.hierarchy.machines() + [svm.machine(self.n_features_in_) for svm in self.svms]
