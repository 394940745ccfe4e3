"""Linear maps from many features to a few."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from .machine import Matrix


class Reduction(NamedTuple):
    projection: Matrix
    offset: Matrix

    def __call__(self, features: Matrix) -> Matrix:
        return features @ self.projection + self.offset


def fit_reduction(kind: str, features: Matrix, labels: NDArray[Any], dimensions: int) -> Reduction:
    """`kind` is "LDA", "PCA", or "ORG" for all the features. Each standardises them first."""
    steps = {
        "ORG": [],
        "PCA": [PCA(dimensions, svd_solver="full")],
        "LDA": [LinearDiscriminantAnalysis(n_components=min(dimensions, len(set(labels)) - 1))],
    }[kind]
    fitted = make_pipeline(StandardScaler(), *steps).fit(features.astype(np.float64), labels)
    offset = fitted.transform(np.zeros((1, features.shape[1])))[0]
    return Reduction(fitted.transform(np.eye(features.shape[1])) - offset, offset)
