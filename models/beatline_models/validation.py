"""Cross-validation, and the operating points of an ROC curve."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.metrics import roc_auc_score, roc_curve

from .machine import Matrix

_AIM = 0.9  # the sensitivity or the specificity that a point is set to


class Point(NamedTuple):
    threshold: float
    sensitivity: float
    specificity: float


def held_out(
    answer: Callable[[NDArray[np.bool_], NDArray[np.bool_]], NDArray[Any]],
    folds: NDArray[np.int64],
) -> NDArray[Any]:
    """Each row's answer from a model that was not trained on its fold.

    `answer` is given the rows to train on and the rows to answer for.
    """
    answers = [answer(folds != fold, folds == fold) for fold in np.unique(folds)]
    return np.concatenate(answers)[np.argsort(np.argsort(folds, kind="stable"))]


def area_under_curve(positive: NDArray[np.bool_], scores: Matrix) -> float | None:
    return float(roc_auc_score(positive, scores)) if len(set(positive)) == 2 else None


def operating_points(positive: NDArray[np.bool_], scores: Matrix) -> dict[str, Point]:
    """At 90% sensitivity, at 90% specificity, and nearest to the perfect corner."""
    if len(set(positive)) < 2:
        return dict.fromkeys(("se90", "sp90", "closest"), Point(0.0, np.nan, np.nan))
    false, true, cuts = roc_curve(positive, scores, drop_intermediate=False)
    cuts[0] = cuts[1] + 1  # for the infinity that stands for calling nothing
    cuts = (cuts + np.append(cuts[1:], cuts[-1] - 1)) / 2
    chosen = {
        "se90": np.argmax(true >= _AIM),
        "sp90": np.flatnonzero(1 - false >= _AIM)[-1],
        "closest": np.argmin(np.hypot(false, 1 - true)),
    }
    return {
        name: Point(float(cuts[i]), float(true[i]), float(1 - false[i]))
        for name, i in chosen.items()
    }
