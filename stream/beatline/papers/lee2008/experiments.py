"""Lee and others' (2008) experiments, each beside the paper's figures. All are in percent."""

from collections.abc import Mapping, Sequence
from itertools import product
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from beatline.evaluation.datasets import DS1, DS2
from beatline.evaluation.tables import Cell, Table
from beatline.training.job import Job
from beatline_models.card import DEFAULT_POINT
from beatline_models.plain_svm import PlainSVM
from beatline_models.stages import CLASSES, STAGES, decide
from beatline_models.validation import held_out

from . import training
from .training import ALL, INTERVALS, MORPHOLOGY, PROBLEMS, Beats, Problem, Tuned

RECORDS = DS1

_NORMAL_OR_ATRIAL = STAGES[1]
_FLAT_GRID = tuple(product((1.0, 10.0), (0.1, 1.0)))  # ours: costs and sharpnesses

# Areas under the ROC curve: (the scheme, its stage, the paper's figure).
_GROUPINGS = (
    (1, "NS/VF", 94.86), (1, "N/S", 90.12), (1, "V/F", 76.58),
    (2, "NV/SF", 71.33), (2, "N/V", 96.04), (2, "S/F", 78.69),
    (3, "NF/SV", 94.59), (3, "N/F", 73.30), (3, "S/V", 89.02),
)  # fmt: skip
_WITHOUT_FUSION = (
    (1, "N/SV", 94.4), (1, "S/V", 88.9),
    (2, "S/NV", 78.6), (2, "N/V", 96.0),
    (3, "V/NS", 95.7), (3, "N/S", 90.1),
)  # fmt: skip
_FEATURE_SETS = (
    ("intervals", INTERVALS, 90.1),
    ("morphology", MORPHOLOGY, 41.7),
    ("both", ALL, 80.4),
)
# The area, then Se and Sp at each of the three operating points.
_POINTS = (
    (94.6, 90.0, 85.197, 82.133, 90.0, 92.872, 84.173),
    (90.5, 90.0, 85.302, 65.984, 90.0, 90.206, 84.765),
    (75.6, 90.0, 50.114, 29.076, 90.0, 79.070, 66.273),
)
# The sensitivities for N, S, V and F, then the accuracy.
_FLAT = {
    ("random", "DS1"): (99.928, 71.357, 96.986, 71.767, 99.051),
    ("random", "DS2"): (92.721, 18.484, 90.841, 0.257, 89.136),
    ("by record", "DS1"): (95.494, 0.0, 65.704, 0.0, 91.034),
    ("by record", "DS2"): (91.620, 21.810, 90.593, 4.381, 88.292),
}
# Its Table 11: a row for each true class, and a column for each call.
_CONFUSION = np.array(
    [[40531, 2836, 583, 288], [206, 1301, 251, 76], [137, 50, 3018, 16], [249, 1, 121, 17]]
)


def tables(job: Job, test_records: Sequence[str] = DS2) -> list[Table]:
    """`job` names the training records."""
    train = training.sample(training.read_beats(job, job.records), job.seed)
    test = training.read_beats(job, test_records)
    problems = [_problem(name) for _, name, _ in _GROUPINGS + _WITHOUT_FUSION]
    problems += [Problem(_NORMAL_OR_ATRIAL, columns) for _, columns, _ in _FEATURE_SETS]
    tuned = training.tune(job, train, list(dict.fromkeys(problems)))
    stages = [tuned[problem] for problem in PROBLEMS]
    return [
        _groupings("Table 6: ways to group the classes", _GROUPINGS, tuned),
        _feature_sets(tuned),
        _flat(job, train, test),
        _points(stages),
        *_hierarchical(train, test, stages),
        _groupings("Table 12: ways to group them without F", _WITHOUT_FUSION, tuned),
    ]


def _problem(name: str) -> Problem:
    negative, positive = name.split("/")
    stage = negative, positive
    return Problem(stage, INTERVALS if stage == _NORMAL_OR_ATRIAL else ALL)


def _areas(tuned: Tuned, paper: float) -> dict[str, Cell]:
    return {"ours_auc": training.percent(tuned.area), "paper_auc": paper}


def _groupings(
    title: str, published: Sequence[tuple[int, str, float]], tuned: Mapping[Problem, Tuned]
) -> Table:
    return Table(
        title,
        [
            {"scheme": scheme, "stage": name, **_areas(tuned[_problem(name)], area)}
            for scheme, name, area in published
        ],
    )


def _feature_sets(tuned: Mapping[Problem, Tuned]) -> Table:
    return Table(
        "Table 7: features for N/S",
        [
            {"features": name, **_areas(tuned[Problem(_NORMAL_OR_ATRIAL, columns)], area)}
            for name, columns, area in _FEATURE_SETS
        ],
    )


def _points(stages: Sequence[Tuned]) -> Table:
    rows: list[dict[str, Cell]] = []
    for stage, tuned, published in zip(STAGES, stages, _POINTS, strict=True):
        ours = training.describe(stage, tuned)
        paper = dict(zip(ours, (ours["stage"], *published), strict=True))
        rows += [{"by": "ours"} | ours, {"by": "paper"} | paper]
    return Table("Table 10: operating points on DS1, by record", rows)


def _flat(job: Job, train: Beats, test: Beats) -> Table:
    shuffled = np.random.default_rng(job.seed).permutation(len(train.labels)) % training.FOLDS
    folds = {"random": shuffled, "by record": train.folds}

    def call(settings: tuple[float, float], known: Beats, unknown: Beats) -> NDArray[np.str_]:
        svm = PlainSVM(ALL, *settings).fit(known.features, known.labels)
        return svm.predict(unknown.features)

    def validate(task: tuple[str, tuple[float, float]]) -> NDArray[np.int64]:
        split, settings = task
        calls = held_out(lambda fit, rest: call(settings, train[fit], train[rest]), folds[split])
        return _confusion(train.labels, calls)

    tasks = list(product(folds, _FLAT_GRID))
    validated = dict(zip(tasks, job.each("One SVM for all classes", validate, tasks), strict=True))
    rows: list[dict[str, Cell]] = []
    for split in folds:
        _, best = max((_mean_sensitivity(validated[split, each]), each) for each in _FLAT_GRID)
        tested = _confusion(test.labels, call(best, train, test))
        for records, counts in (("DS1", validated[split, best]), ("DS2", tested)):
            heading: dict[str, Cell] = {"folds": split, "on": records}
            rows.append(heading | {"by": "ours"} | _rates(_figures(counts)))
            rows.append(heading | {"by": "paper"} | _rates(_FLAT[split, records]))
    return Table("Tables 8 and 9: one SVM for all classes, with no hierarchy", rows)


def _hierarchical(train: Beats, test: Beats, stages: Sequence[Tuned]) -> list[Table]:
    scores = training.fit(train, stages).decision_function(test.features)
    counts = {
        point: _confusion(test.labels, np.array(list(CLASSES))[decide(scores, thresholds)])
        for point, thresholds in training.thresholds(stages).items()
    }
    rates = [
        {"by": "paper", "point": DEFAULT_POINT} | _rates(_figures(_CONFUSION)),
        *({"by": "ours", "point": point} | _rates(_figures(c)) for point, c in counts.items()),
    ]
    beats: list[dict[str, Cell]] = [
        {"class": truth, "by": by}
        | {f"called_{call.lower()}": int(count) for call, count in zip(CLASSES, row, strict=True)}
        for truth, *pair in zip(CLASSES, counts[DEFAULT_POINT], _CONFUSION, strict=True)
        for by, row in zip(("ours", "paper"), pair, strict=True)
    ]
    return [Table("Table 11: the hierarchy on DS2", rates), Table("Table 11: its beats", beats)]


def _confusion(truths: NDArray[np.str_], calls: NDArray[np.str_]) -> NDArray[np.int64]:
    return np.array([[np.sum((truths == t) & (calls == c)) for c in CLASSES] for t in CLASSES])


def _figures(counts: NDArray[np.int64]) -> list[float | None]:
    """The sensitivities, then the accuracy."""
    hits, totals = [*np.diag(counts), np.trace(counts)], [*counts.sum(axis=1), counts.sum()]
    return [
        float(100 * h / total) if total else None for h, total in zip(hits, totals, strict=True)
    ]


def _mean(sensitivities: Sequence[float | None]) -> float:
    return fmean(value for value in sensitivities if value is not None)


def _mean_sensitivity(counts: NDArray[np.int64]) -> float:
    return _mean(_figures(counts)[:-1])


def _rates(figures: Sequence[float | None]) -> dict[str, Cell]:
    *sensitivities, accuracy = figures
    row: dict[str, Cell] = {
        f"{label.lower()}_se": value for label, value in zip(CLASSES, sensitivities, strict=True)
    }
    return row | {"mean_se": _mean(sensitivities), "accuracy": accuracy}
