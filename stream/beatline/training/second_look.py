"""Train the two SVMs that take a second look at each beat that is called ventricular or S.

They learn from the classifier's own calls: on labelled beats, and on hand-held strips. Any call in
a normal strip is wrong. Those alone would teach the device, so the convincing calls in its abnormal
strips count as right.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatline.engine.resampling import Floats
from beatline_models.compact_svm import CompactSVM
from beatline_models.hierarchy import Hierarchy, fit_binary
from beatline_models.machine import Matrix
from beatline_models.second_look import SecondLook

THRESHOLDS = [0.1, -0.25]  # chosen on the training strips, and on training records in noise

_NEARLY = 0.15  # of the margin: a beat this short of a call teaches as well as one
_CONVINCING = 0.6  # over the threshold; in the second round, the first one's SVM decides
_ROUNDS = 2
_STRIP_WEIGHT = 15.0  # for a strip's only call; its calls count by their root
_NOISY_STRIP_WEIGHT = 4.5  # the noise may hide true ectopy
_AF_STRIP_WEIGHT = 1.5  # for an S call, which the rhythm stage mostly takes back anyway
_RIGHT = (("V", "F"), ("S", "V"))  # the true classes for which each kind of call stands


@dataclass(frozen=True)
class Calls:
    """The beats of one patient, or of one strip."""

    features: NDArray[np.int16]
    margins: Matrix  # the classifier's scores less its thresholds, from a model that never saw them
    labels: NDArray[np.str_]  # in a strip, its own class for every beat
    weights: Floats | None = None  # a strip has none

    def near(self, look: int) -> NDArray[np.bool_]:
        called: NDArray[np.bool_] = self.margins[:, look] > -_NEARLY
        return called & (self.margins[:, 0] <= 0) if look else called


def untrained(width: int, seed: int) -> CompactSVM:
    return CompactSVM(range(width), vectors=16, dimensions=6, steps=1500, seed=seed)


def fit(hierarchy: Hierarchy, calls: Sequence[Calls], seed: int) -> SecondLook:
    return SecondLook(hierarchy, [_fit(hierarchy, calls, look, seed) for look in range(2)])


def _fit(hierarchy: Hierarchy, calls: Sequence[Calls], look: int, seed: int) -> Any:
    parts = [_examples(one, look) for one in calls]
    features, right, weights, doubtful = map(np.concatenate, zip(*parts, strict=True))
    features = hierarchy.limited(features.astype(np.float32))
    fresh = untrained(features.shape[1], seed)
    for _ in range(_ROUNDS if doubtful.any() else 1):
        used = (weights > 0) & (right | ~doubtful)
        svm = fit_binary(fresh, features[used], right[used], weights[used])
        if doubtful.any():
            right[doubtful] = svm.decision_function(features[doubtful]) > 0
    return svm


def _examples(calls: Calls, look: int) -> tuple[NDArray[Any], ...]:
    """The features, whether a call is right, its weight, and whether that is only a guess."""
    near = calls.near(look)
    features, labels = calls.features[near], calls.labels[near]
    if calls.weights is not None:
        aberrant = (labels == "S") & (look == 0)  # the wrong class, but no artifact
        weights = calls.weights[near] * ~aberrant
        return features, np.isin(labels, _RIGHT[look]), weights, np.zeros(len(labels), bool)
    doubtful = (labels == "O") | (labels == "A") & (look == 0)
    others = np.where(labels == "A", _AF_STRIP_WEIGHT, _NOISY_STRIP_WEIGHT)
    weights = np.where(doubtful | (labels == "N"), _STRIP_WEIGHT, others)
    right = doubtful & (calls.margins[near, look] > _CONVINCING)
    return features, right, weights / np.sqrt(max(len(labels), 1)), doubtful
