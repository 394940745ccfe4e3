"""Choose where to cut each stage's score, from scores of records that it was not trained on."""

import numpy as np
from numpy.typing import NDArray

from .machine import Matrix

_CUTS = np.arange(-0.8, 0.81, 0.02)  # within the margin; past it a squared hinge orders nothing
_FLAT = 0.002  # of F1: cuts this near the best are as good


def best_thresholds(scores: Matrix, truths: NDArray[np.str_]) -> list[float]:
    """Those with the best F1 for V, then S, then F. As in EC57, V called on F is no error."""
    first, atrial, fusion = scores.T
    # V's F1 is flat over so wide a range that its middle is a matter of chance. The SVM's own
    # boundary, 0, stays put from one training to the next.
    good = _good_cuts(first[truths != "F"], truths[truths != "F"] == "V")
    first_cut = round(float(good[np.abs(good).argmin()]), 2)
    passed = first > first_cut
    atrial_cut = _best_cut(np.where(passed, -np.inf, atrial), truths == "S")
    # F is rare and matters less, so it has to be the likelier class before it takes a beat from V.
    fusion_cut = max(_best_cut(np.where(passed, fusion, -np.inf), truths == "F"), 0.0)
    return [first_cut, atrial_cut, fusion_cut]


def _best_cut(scores: Matrix, positive: NDArray[np.bool_]) -> float:
    return round(float(np.median(_good_cuts(scores, positive))), 2)


def _good_cuts(scores: Matrix, positive: NDArray[np.bool_]) -> Matrix:
    calls = scores > _CUTS[:, None]
    f1 = 2 * (calls & positive).sum(axis=1) / np.maximum(calls.sum(axis=1) + positive.sum(), 1)
    return np.asarray(_CUTS[f1 >= f1.max() - _FLAT])
