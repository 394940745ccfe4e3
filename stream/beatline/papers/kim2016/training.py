"""Train Kim and others' random forest, which calls a window of 32 RR intervals abnormal."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.ensemble import RandomForestRegressor

from beatline.core.rhythm.hrv_window import INTERVALS
from beatline.engine import hrv
from beatline.engine.models import HRV
from beatline.engine.resampling import Floats
from beatline.errors import BeatlineError
from beatline.evaluation.tables import Table, two_way_cells
from beatline.sources.files.annotations import Annotations
from beatline.training.job import Job, Trained
from beatline_models.card import DEFAULT_POINT
from beatline_models.export import export
from beatline_models.validation import held_out

from .method import KIM

PUBLISHED_TREES = 100
MAJORITY = 0.5

_AS_NORMAL = "/fQ"  # the paper counts paced beats as normal, and does not list Q as an arrhythmia
_FEWEST_ECTOPICS = 3  # in an abnormal window
_FEWEST_WINDOWS = 5  # of each kind
_FOLDS = 5
# The stream's forest is small, as it runs all the time.
_SMALL_TREES, _SMALL_LEAVES = 30, 48


class HrvExamples(NamedTuple):
    features: Floats
    abnormal: NDArray[np.bool_]
    records: NDArray[np.intp]  # the index of each window's record


def forest(
    seed: int, trees: int = PUBLISHED_TREES, leaves: int | None = None
) -> RandomForestRegressor:
    """It gives the share of votes for abnormal. On 0 and 1 its splits are those of Gini's index."""
    return RandomForestRegressor(
        trees, max_features="sqrt", max_leaf_nodes=leaves, random_state=seed
    )


def train_published(job: Job) -> Trained:
    return _train(job, KIM, PUBLISHED_TREES, None)


def train(job: Job) -> Trained:
    return _train(job, HRV, _SMALL_TREES, _SMALL_LEAVES)


def read_examples(job: Job, records: Sequence[str]) -> HrvExamples:
    """From the annotated beats, as the paper corrected its detector's with them."""
    found = job.each(
        "Reading", lambda name: _windows(job.read_intervals(name, _AS_NORMAL)), records
    )
    features, abnormal = map(np.concatenate, zip(*found, strict=True))
    owners = np.repeat(np.arange(len(records)), [len(answers) for _, answers in found])
    return HrvExamples(features.astype(np.float32), abnormal, owners)


def _windows(reference: Annotations) -> tuple[Floats, NDArray[np.bool_]]:
    intervals = _by_window(np.diff(reference.samples, prepend=0))
    return hrv.measure(intervals / reference.fs), is_abnormal(np.array(reference.labels) != "N")


def is_abnormal(ectopic: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """For each window of a record, from each of its beats."""
    return np.asarray(_by_window(ectopic).sum(axis=1) >= _FEWEST_ECTOPICS)


def _by_window(of_beats: NDArray[Any]) -> NDArray[Any]:
    """A row for each, with the beats that end its intervals."""
    count = max(len(of_beats) - 1, 0) // INTERVALS
    return of_beats[1 : 1 + count * INTERVALS].reshape(count, INTERVALS)


def _train(job: Job, name: str, trees: int, leaves: int | None) -> Trained:
    features, abnormal, owners = read_examples(job, job.records)
    if min(abnormal.sum(), (~abnormal).sum()) < _FEWEST_WINDOWS:
        raise BeatlineError(
            f"training needs {_FEWEST_WINDOWS} windows of {INTERVALS} beats with "
            f"{_FEWEST_ECTOPICS} or more ectopic ones, and as many with fewer"
        )

    def answer(known: NDArray[np.bool_], asked: NDArray[np.bool_]) -> Floats:
        fitted = forest(job.seed, trees, leaves).fit(features[known], abnormal[known])
        return np.asarray(fitted.predict(features[asked]))

    tables = []
    if (folds := len(set(owners % _FOLDS))) > 1:
        called = held_out(answer, owners % _FOLDS) > MAJORITY
        row = {"windows": len(abnormal), **two_way_cells(abnormal, called)}
        tables = [Table(f"{name}, {folds}-fold by record: abnormal windows", [row])]
    scores = {table.title: table.rows[-1] for table in tables}
    points = {DEFAULT_POINT: [MAJORITY]}
    examples, settings = (features, abnormal), {"trees": trees, "leaves": leaves}
    card = job.card(name, hrv.VERSION, hrv.NAMES, points, scores, examples, settings)
    final = forest(job.seed, trees, leaves).fit(features, abnormal)
    return Trained(export(final, card, features), tables)
