"""The paper's measures: a sensitivity for each class, and the accuracy over all beats."""

from collections.abc import Sequence
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from beatline.evaluation.beats import NO_BEAT, Confusion, compare
from beatline.evaluation.records import as_annotations, read_recording
from beatline.evaluation.tables import Cell
from beatline.training.job import Job
from beatline_models.stages import CLASSES, decide

from . import training
from .training import Beats, Tuned

Counts = NDArray[np.int64]  # a row for each true class, and a column for each call


def of_hierarchy(train: Beats, test: Beats, stages: Sequence[Tuned]) -> dict[str, Counts]:
    """At each operating point."""
    hierarchy, points = training.fit(train, stages)
    scores = np.column_stack([training.scores(svm, test.features) for svm in hierarchy.fitted_])
    return {
        point: confusion(test.labels, np.array(list(CLASSES))[decide(scores, thresholds)])
        for point, thresholds in points.items()
    }


def of_default(job: Job, records: Sequence[str]) -> Counts:
    """The default method finds its own beats, which are matched as by EC57 but from the start.

    A fifth column has the beats that it missed or called Q, so that they count as errors.
    """

    def score(name: str) -> Confusion:
        recording = read_recording(name, job.lead, job.notify, normal=training.ESCAPES)
        found = job.plan.analyze(recording.signal, recording.fs, recording.units).beats
        return compare(recording.reference, as_annotations(found, recording.fs), start=0)

    pairs = sum(job.each("The default method", score, records), Confusion()).counts
    columns = [*CLASSES, "Q" + NO_BEAT]
    return np.array([[sum(pairs[t, call] for call in calls) for calls in columns] for t in CLASSES])


def confusion(truths: NDArray[np.str_], calls: NDArray[np.str_]) -> Counts:
    return np.array([[np.sum((truths == t) & (calls == c)) for c in CLASSES] for t in CLASSES])


def figures(counts: Counts) -> list[float | None]:
    """The sensitivities, then the accuracy."""
    hits, totals = [*np.diag(counts), np.trace(counts)], [*counts.sum(axis=1), counts.sum()]
    return [
        float(100 * h / total) if total else None for h, total in zip(hits, totals, strict=True)
    ]


def _mean(sensitivities: Sequence[float | None]) -> float:
    return fmean(value for value in sensitivities if value is not None)


def mean_sensitivity(counts: Counts) -> float:
    return _mean(figures(counts)[:-1])


def rates(figures: Sequence[float | None]) -> dict[str, Cell]:
    *sensitivities, accuracy = figures
    row: dict[str, Cell] = {
        f"{label.lower()}_se": value for label, value in zip(CLASSES, sensitivities, strict=True)
    }
    return row | {"mean_se": _mean(sensitivities), "accuracy": accuracy}
