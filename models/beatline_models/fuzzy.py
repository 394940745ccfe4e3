"""Mamdani's fuzzy inference as a classifier: Gaussian sets, min-max rules, and the centroid."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.cluster import KMeans

from .machine import Matrix

_ROWS_PER_RULE = 20  # at least, so that a set's width means something
_NARROWEST = 0.5  # of a feature's own spread
# Each class has an output from 0 to 1, with the sets "is not" and "is" at its ends.
_OUTPUT = np.linspace(0, 1, 21)
_IS_NOT, _IS = (np.exp(-0.5 * ((_OUTPUT - end) / 0.15) ** 2) for end in (0, 1))
_FAINTEST = 1e-300  # a rule never fires at exactly 0, so that there always is a centroid


class _Rule(NamedTuple):
    middle: Matrix
    width: Matrix
    weight: float  # its share of the examples, lest a rare and scattered class take all the rest


class FuzzyClassifier:
    """Each cluster of a class becomes a rule: if every feature is about so, it is that class."""

    def __init__(self, rules: int, seed: int) -> None:
        self._rules = rules
        self._seed = seed

    def fit(self, features: Matrix, labels: NDArray[np.intp]) -> Self:
        self.classes_ = np.unique(labels)
        floor = _NARROWEST * features.std(axis=0)
        self.rules_: list[list[_Rule]] = []
        for label in self.classes_:
            rows = features[labels == label]
            count = int(np.clip(len(rows) // _ROWS_PER_RULE, 1, self._rules))
            nearest = KMeans(count, n_init=1, random_state=self._seed).fit_predict(rows)
            clusters = [rows[nearest == cluster] for cluster in np.unique(nearest)]
            self.rules_.append(
                [
                    _Rule(c.mean(axis=0), np.maximum(c.std(axis=0), floor), len(c) / len(labels))
                    for c in clusters
                ]
            )
        return self

    def predict(self, features: Matrix) -> NDArray[np.intp]:
        fired = np.column_stack([_fire(features, rules) for rules in self.rules_])
        centroids = []
        for index in range(len(self.classes_)):
            against = np.delete(fired, index, axis=1).max(axis=1, keepdims=True)
            output = np.maximum(np.minimum(fired[:, [index]], _IS), np.minimum(against, _IS_NOT))
            centroids.append(output @ _OUTPUT / output.sum(axis=1))
        return np.asarray(self.classes_[np.argmax(centroids, axis=0)])


def _fire(features: Matrix, rules: list[_Rule]) -> Matrix:
    strengths = [
        weight * np.exp(-0.5 * ((features - middle) / width) ** 2).min(axis=1)
        for middle, width, weight in rules
    ]
    return np.asarray(np.maximum(np.max(strengths, axis=0), _FAINTEST))
