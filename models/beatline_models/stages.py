"""Lee's two stages: N and S against V and F, then one choice within each pair.

A classifier may have two more scores, for a second look at its ventricular and its S calls.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

CLASSES = "NSVF"
UNJUDGED = len(CLASSES)  # neither normal in shape nor to be trusted as a PVC
# The classes on the negative and on the positive side of each SVM, in the order of its scores.
STAGES = (("NS", "VF"), ("N", "S"), ("V", "F"))
TELLING_NORMAL = 2  # the first so many: a beat on the negative side of both is N


def decide(scores: NDArray[np.floating], thresholds: Sequence[float]) -> NDArray[np.intp]:
    """Indices into CLASSES, or UNJUDGED, from a row of scores for each beat."""
    ventricular, atrial, fused, *confirmed = np.greater(
        scores.T, np.array(thresholds, scores.dtype)[:, None], order="C"
    )
    if not confirmed:
        return np.asarray(np.where(ventricular, 2 + fused, atrial))
    called = np.where(confirmed[0], 2 + fused, UNJUDGED)
    return np.asarray(np.where(ventricular, called, atrial & confirmed[1]))


def sides(labels: NDArray[np.str_], stage: tuple[str, str]) -> tuple[NDArray[np.bool_], ...]:
    """Which beats a stage is about, and which of all beats are on its positive side."""
    negative, positive = (np.isin(labels, list(side)) for side in stage)
    return negative | positive, positive
