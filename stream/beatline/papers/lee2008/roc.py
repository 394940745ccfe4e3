"""How the folds of a cross-validation make one ROC curve, with thresholds on probabilities.

The paper sets its thresholds on the SVM's probability. Here one is held as its log-odds.
"""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit
from sklearn.linear_model import LogisticRegression

from beatline_models.machine import Matrix
from beatline_models.validation import Point, area_under_curve, operating_points

# One curve of all folds' beats, or a curve for each fold and the mean of their thresholds.
Averaging: TypeAlias = Literal["pooled", "probability", "log-odds"]

_SIGMOID_COST = 1e4  # next to no penalty, but a finite slope where the sides do not overlap
_SUREST = 30.0  # log-odds; a little further, and the probability rounds to 1


class Sigmoid(NamedTuple):
    """Platt's map from an SVM's score to the log-odds of its positive side."""

    slope: float = 1.0
    offset: float = 0.0

    @classmethod
    def fit(cls, scores: Matrix, positive: NDArray[np.bool_]) -> "Sigmoid":
        """Scores that tell nothing of the side stay as they are."""
        if len(set(positive)) < 2 or scores[positive].mean() <= scores[~positive].mean():
            return cls()
        fitted = LogisticRegression(C=_SIGMOID_COST).fit(scores[:, None], positive)
        slope = float(fitted.coef_[0, 0])
        return cls(slope, float(fitted.intercept_[0])) if slope > 0 else cls()

    def log_odds(self, scores: Matrix) -> Matrix:
        return self.slope * scores + self.offset

    def score(self, log_odds: float) -> float:
        return (log_odds - self.offset) / self.slope


class Curve(NamedTuple):
    area: float | None
    points: dict[str, Point]

    @property
    def best(self) -> Point:
        """The paper tests with the point that has the best mean of the two."""
        return max(self.points.values(), key=lambda point: point.sensitivity + point.specificity)


def curve(
    positive: NDArray[np.bool_], log_odds: Matrix, folds: NDArray[np.int64], averaging: Averaging
) -> Curve:
    """A fold that lacks one side has no curve. If all do, they are pooled."""
    parts = [folds == fold for fold in np.unique(folds) if len(set(positive[folds == fold])) == 2]
    if averaging == "pooled" or not parts:
        return Curve(area_under_curve(positive, log_odds), operating_points(positive, log_odds))

    area = float(np.mean([area_under_curve(positive[p], log_odds[p]) or 0 for p in parts]))
    by_fold = [operating_points(positive[part], log_odds[part]) for part in parts]
    return Curve(area, {name: _mean([f[name] for f in by_fold], averaging) for name in by_fold[0]})


def _mean(points: list[Point], averaging: Averaging) -> Point:
    thresholds, sensitivities, specificities = np.array(points).T
    threshold = thresholds.mean()
    if averaging == "probability":
        threshold = logit(expit(thresholds.clip(-_SUREST, _SUREST)).mean())
    return Point(float(threshold), float(sensitivities.mean()), float(specificities.mean()))
