"""Train Lee and others' (2008) classifier by their protocol: at the annotated peaks."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beatline.engine.models import LEE
from beatline.engine.resampling import Resampler
from beatline.engine.scaling import GAINS
from beatline.errors import BeatlineError
from beatline.evaluation.records import read_recording
from beatline.evaluation.tables import Cell, Table
from beatline.training.job import Job, Trained
from beatline_models.card import DEFAULT_POINT, Card
from beatline_models.export import export
from beatline_models.hierarchy import Hierarchy, fit_binary
from beatline_models.machine import Matrix
from beatline_models.plain_svm import PlainSVM
from beatline_models.stages import CLASSES, STAGES, sides
from beatline_models.validation import Point, area_under_curve, held_out, operating_points

from . import method

FOLDS = 11
ALL = tuple(range(len(method.NAMES)))
INTERVALS = ALL[: len(method.INTERVAL_NAMES)]
MORPHOLOGY = ALL[len(INTERVALS) :]
STAGE_COLUMNS = ALL, INTERVALS, ALL

# Ours, as the paper gives none: (cost, sharpness, balanced).
_GRID = (0.1, 0.1, True), (1.0, 1.0, True), (1.0, 0.1, False), (1.0, 1.0, False)
_ESCAPES = "ej"  # the paper counts them as N, where bxb has them in S
_SAMPLE = 10_200  # beats: a fifth of DS1


@dataclass(frozen=True)
class Beats:
    features: Matrix
    labels: NDArray[np.str_]
    records: NDArray[np.int64]

    def __getitem__(self, rows: NDArray[np.bool_ | np.intp]) -> "Beats":
        return Beats(self.features[rows], self.labels[rows], self.records[rows])

    @property
    def folds(self) -> NDArray[np.int64]:
        return self.records % FOLDS


class Problem(NamedTuple):
    stage: tuple[str, str]
    columns: tuple[int, ...]


class Tuned(NamedTuple):
    svm: PlainSVM
    area: float | None
    points: dict[str, Point]

    @property
    def best(self) -> Point:
        """The paper tests with the point that has the best mean of the two."""
        return max(self.points.values(), key=lambda point: point.sensitivity + point.specificity)


PROBLEMS = [Problem(*pair) for pair in zip(STAGES, STAGE_COLUMNS, strict=True)]


def read_beats(job: Job, records: Sequence[str]) -> Beats:
    def read(name: str) -> tuple[Matrix, NDArray[np.str_]]:
        recording = read_recording(name, job.lead, job.notify, normal=_ESCAPES)
        if recording.units not in GAINS:
            raise BeatlineError(f"{LEE} reads amplitudes, and {name} is not in mV, uV or V")
        signal = Resampler(recording.fs, method.RATE).process(recording.signal)
        seconds = np.array(recording.reference.samples) / recording.fs
        labels = np.array(recording.reference.labels)
        if len(labels) < 2 or not np.isin(labels, list(CLASSES)).any():
            raise BeatlineError(f"{name} has too few annotations of class N, S, V or F")
        intervals = method.interval_features(np.diff(seconds, prepend=np.nan))
        peaks = np.rint(seconds * method.RATE).astype(np.int64)
        wave = method.morphology_features(signal * GAINS[recording.units] / GAINS["mV"], peaks)
        return np.hstack([intervals, wave]), labels

    matrices, labels = zip(*job.each("Reading", read, records), strict=True)
    numbers = np.repeat(np.arange(len(records)), [len(part) for part in labels])
    beats = Beats(np.concatenate(matrices), np.concatenate(labels), numbers)
    beats = beats[np.isfinite(beats.features).all(axis=1) & np.isin(beats.labels, list(CLASSES))]
    if not len(beats.labels):
        raise BeatlineError("no annotated beat has a whole signal around it: check --lead")
    return beats


def sample(beats: Beats, seed: int) -> Beats:
    """Few enough for an ordinary SVM, with the classes in their own proportions."""
    random, share = np.random.default_rng(seed), min(_SAMPLE / len(beats.labels), 1)
    members = [np.flatnonzero(beats.labels == label) for label in CLASSES]
    chosen = [random.choice(rows, round(share * len(rows)), replace=False) for rows in members]
    return beats[np.sort(np.concatenate(chosen))]


def tune(job: Job, beats: Beats, problems: Sequence[Problem]) -> dict[Problem, Tuned]:
    """For each problem, the SVM with the largest area under its ROC curve, by record."""

    def attempt(task: tuple[Problem, tuple[float, float, bool]]) -> Tuned:
        problem, settings = task
        rows, positive = sides(beats.labels, problem.stage)
        part, positive, svm = beats[rows], positive[rows], PlainSVM(problem.columns, *settings)
        if len(set(part.folds)) < 2:
            return Tuned(svm, None, operating_points(positive[:0], np.empty(0)))

        def answer(train: NDArray[np.bool_], test: NDArray[np.bool_]) -> Matrix:
            fitted = fit_binary(svm, part.features[train], positive[train], np.ones(train.sum()))
            return np.asarray(fitted.decision_function(part.features[test]))

        scores = held_out(answer, part.folds)
        return Tuned(svm, area_under_curve(positive, scores), operating_points(positive, scores))

    attempts = job.each("Cross-validating", attempt, list(product(problems, _GRID)))
    return {
        problem: max(attempts[i * len(_GRID) : (i + 1) * len(_GRID)], key=lambda a: a.area or 0)
        for i, problem in enumerate(problems)
    }


def fit(beats: Beats, stages: Sequence[Tuned]) -> Hierarchy:
    hierarchy = Hierarchy([stage.svm for stage in stages])
    return hierarchy.fit(beats.features, beats.labels, np.ones(len(beats.labels)))


def thresholds(stages: Sequence[Tuned]) -> dict[str, list[float]]:
    named = {name: [stage.points[name].threshold for stage in stages] for name in stages[0].points}
    return {DEFAULT_POINT: [stage.best.threshold for stage in stages]} | named


def describe(stage: tuple[str, str], tuned: Tuned) -> dict[str, Cell]:
    row: dict[str, Cell] = {"stage": "/".join(stage), "auc": percent(tuned.area)}
    for name, point in tuned.points.items():
        row |= {f"{name}_se": percent(point.sensitivity), f"{name}_sp": percent(point.specificity)}
    return row


def percent(share: float | None) -> float | None:
    return None if share is None or np.isnan(share) else 100 * share


def train(job: Job) -> Trained:
    beats = sample(read_beats(job, job.records), job.seed)
    job.warn_of_rare_classes(beats.labels)
    stages = list(tune(job, beats, PROBLEMS).values())
    rows = [describe(stage, tuned) for stage, tuned in zip(STAGES, stages, strict=True)]
    table = Table(f"{LEE} at annotated peaks, cross-validated by record", rows)
    card = Card(
        LEE,
        method.VERSION,
        list(method.NAMES),
        thresholds(stages),
        job.labels,
        job.seed,
        {table.title: rows},
    )
    return Trained(export(fit(beats, stages), card, beats.features), [table])
