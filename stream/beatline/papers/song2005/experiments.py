"""Song and others' (2005) experiments. All figures are in percent."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from beatline.engine.resampling import Floats
from beatline.evaluation.beats import Tally
from beatline.evaluation.tables import Cell, Table, percent, two_way_cells
from beatline.papers.comparison import MEASURES, three_ways
from beatline.training.job import Job
from beatline_models.fuzzy import FuzzyClassifier
from beatline_models.reduction import fit_reduction

from . import training
from .method import NSR
from .training import DIMENSIONS, SVM_WAVES, VF_RECORDS, Chosen, Examples, Kinds

# The thesis's error rate for each record, and for all.
_QRS_ERRORS = {
    105: 1.28, 106: 2.28, 112: 0.20, 113: 0.21, 114: 0.32, 115: 0.0, 116: 0.96, 117: 0.07,
    119: 0.0, 121: 0.0, 122: 0.0, 123: 0.27, 124: 0.06, 200: 0.93, 205: 0.08, 208: 1.05,
    209: 0.10, 213: 0.09, 215: 0.06, 220: 0.0, 223: 0.33, 228: 2.74, 233: 1.38, 234: 0.0,
}  # fmt: skip
_ALL_QRS_ERRORS = 0.52
_NUMBERS = "101 103 106 112 113 114 115 116 117 119 121 122 123 200 202 205 208 213 215 223 228 233"
_MITDB = tuple(f"mitdb/{number}" for number in [*_NUMBERS.split(), "234"])
RECORDS = _MITDB + VF_RECORDS
# Ours, as the paper does not name the ten for its grid: those of the above with the most ectopy.
_GRID_RECORDS = tuple(f"mitdb/{n}" for n in (106, 116, 119, 200, 208, 213, 215, 223, 228, 233))

# Se, Sp and accuracy: by (C, sigma), by (classifier, features), and by (classifier, rhythm).
_GRID = {
    (0.1, 1): (99.969, 92.862, 97.851), (0.1, 2): (100.0, 91.114, 97.351),
    (0.1, 3): (100.0, 88.711, 96.635), (0.1, 4): (100.0, 85.652, 95.723),
    (1, 1): (99.907, 94.829, 98.393), (1, 2): (99.969, 92.935, 97.872),
    (1, 3): (100.0, 92.061, 97.634), (1, 4): (100.0, 91.697, 97.525),
    (10, 1): (99.938, 95.776, 98.697), (10, 2): (99.907, 94.610, 98.328),
    (10, 3): (99.938, 93.518, 98.024), (10, 4): (100.0, 92.935, 97.894),
}  # fmt: skip
_REDUCTIONS = {
    ("MLP", "ORG"): (99.490, 94.680, 98.704), ("MLP", "PCA"): (99.659, 92.652, 98.954),
    ("MLP", "LDA"): (99.899, 95.643, 99.324), ("FIS", "ORG"): (97.896, 90.555, 96.901),
    ("FIS", "PCA"): (95.415, 91.465, 94.704), ("FIS", "LDA"): (99.395, 91.104, 98.047),
    ("SVM", "ORG"): (99.510, 96.064, 98.742), ("SVM", "PCA"): (99.674, 93.645, 98.865),
    ("SVM", "LDA"): (99.606, 98.751, 99.521),
}  # fmt: skip
_RHYTHMS = {
    "MLP": (
        (98.984, 92.021, 98.276), (85.185, 100.0, 98.374), (84.706, 100.0, 99.148),
        (93.085, 97.9, 97.505), (92.484, 98.859, 98.701), (99.341, 99.958, 99.903),
        (92.298, 98.123, 98.651),
    ),
    "FIS": (
        (99.623, 89.296, 98.572), (80.574, 100.0, 98.374), (81.345, 100.0, 99.148),
        (89.754, 99.362, 98.377), (87.188, 99.636, 99.444), (99.254, 100.0, 99.934),
        (89.623, 98.049, 98.975),
    ),
    "SVM": (
        (99.657, 96.215, 99.307), (88.294, 99.951, 99.274), (82.821, 100.0, 99.854),
        (92.157, 98.937, 98.344), (91.695, 99.632, 99.441), (99.751, 99.993, 99.883),
        (92.396, 99.121, 99.350),
    ),
}  # fmt: skip

_MLP_WAVES, _HIDDEN = 26_512, 10  # the paper's
_EPOCHS, _LEARNING_RATE = 40, 0.02  # ours
_RULES = 3  # for each class; ours, where the paper set its own by hand

_Fit = Callable[[Floats, Kinds], Callable[[Floats], Kinds]]


class _Calls(NamedTuple):
    mixed: Kinds
    tested: Chosen  # the waves that the model for `mixed` was not trained on
    by_record: Kinds


def tables(job: Job) -> list[Table]:
    warnings.simplefilter("ignore", ConvergenceWarning)  # the epochs are fixed
    qrs_job = replace(job, records=[f"mitdb/{number}" for number in _QRS_ERRORS])
    examples = training.read_examples(job)

    def attempt(choice: tuple[str, str]) -> _Calls:
        count = _MLP_WAVES if choice[0] == "MLP" else SVM_WAVES
        return _call(examples, partial(_fit, *choice, job.seed), count, job.seed)

    calls = dict(zip(_REDUCTIONS, job.each("Training", attempt, list(_REDUCTIONS)), strict=True))
    return [
        _detection(training.read_examples(qrs_job).detection),
        _grid(replace(job, records=_GRID_RECORDS)),
        _reductions(examples, calls),
        *(_rhythms(name, examples, calls[name, "LDA"]) for name in _RHYTHMS),
    ]


def _fit(
    classifier: str, reduction: str, seed: int, features: Floats, kinds: Kinds
) -> Callable[[Floats], Kinds]:
    if classifier == "SVM":
        return training.fit_svm(features, kinds, reduction).predict
    model: Any = FuzzyClassifier(_RULES, seed)
    if classifier == "MLP":
        model = MLPClassifier(
            _HIDDEN,
            "logistic",
            max_iter=_EPOCHS,
            learning_rate_init=_LEARNING_RATE,
            random_state=seed,
        )
    reduce = fit_reduction(reduction, features, kinds, DIMENSIONS)
    model.fit(reduce(features), kinds)
    return lambda rows: np.asarray(model.predict(reduce(rows)))


def _call(examples: Examples, fit: _Fit, count: int, seed: int) -> _Calls:
    used = training.draw(np.ones(len(examples.kinds), bool), count, seed)
    mixed = fit(examples.features[used], examples.kinds[used])(examples.features)
    return _Calls(mixed, ~used, training.by_record(examples, fit, count, seed))


def _detection(tallies: Sequence[Tally]) -> Table:
    def row(name: str, group: Sequence[Tally], paper: float) -> dict[str, Cell]:
        beats = sum(tally.reference for tally in group)
        missed, false = sum(t.missed for t in group), sum(t.false for t in group)
        counts: dict[str, Cell] = {"record": name, "beats": beats, "missed": missed, "false": false}
        return counts | {"paper": 100 - paper, "ours": percent(beats - missed - false, beats)}

    rows = [
        row(f"mitdb/{number}", [tally], paper)
        for (number, paper), tally in zip(_QRS_ERRORS.items(), tallies, strict=True)
    ]
    return Table(
        "QRS: (beats - missed - false) / beats", [*rows, row("gross", tallies, _ALL_QRS_ERRORS)]
    )


def _normal_or_not(
    paper: Sequence[float], examples: Examples, calls: _Calls, among: Chosen
) -> dict[str, Cell]:
    ways = (calls.mixed, among & calls.tested), (calls.by_record, among)
    mixed, by_record = (two_way_cells(examples.kinds[r] == NSR, k[r] == NSR) for k, r in ways)
    return three_ways(paper, mixed, by_record)


def _grid(job: Job) -> Table:
    examples = training.read_examples(job)

    def row(settings: tuple[float, int]) -> dict[str, Cell]:
        def fit(features: Floats, kinds: Kinds) -> Callable[[Floats], Kinds]:
            return training.fit_svm(features, kinds, "LDA", *settings).predict

        calls = _call(examples, fit, SVM_WAVES, job.seed)
        names: dict[str, Cell] = {"C": f"{settings[0]:g}", "sigma": str(settings[1])}
        return names | _normal_or_not(_GRID[settings], examples, calls, examples.records >= 0)

    return Table("Table 1: NSR by the SVM's C and sigma", job.each("Searching", row, list(_GRID)))


def _reductions(examples: Examples, calls: Mapping[tuple[str, str], _Calls]) -> Table:
    in_mitdb = examples.records < len(_MITDB)
    rows = [
        {"classifier": choice[0], "features": choice[1]}
        | _normal_or_not(paper, examples, calls[choice], in_mitdb)
        for choice, paper in _REDUCTIONS.items()
    ]
    return Table("Table 2: NSR by the classifier and its features", rows)


def _rhythms(classifier: str, examples: Examples, calls: _Calls) -> Table:
    truths, mixed, by_record = (
        training.with_runs(kinds, examples.records)
        for kinds in (examples.kinds, calls.mixed, calls.by_record)
    )
    ways = [
        training.rhythm_cells(truths[calls.tested], mixed[calls.tested]),
        training.rhythm_cells(truths, by_record),
    ]
    for cells in ways:
        cells["average"] = {
            name: fmean(float(row[name] or 0) for row in cells.values()) for name in MEASURES
        }
    rows = [
        {"rhythm": name} | three_ways(paper, ways[0][name], ways[1][name])
        for name, paper in zip(ways[0], _RHYTHMS[classifier], strict=True)
    ]
    return Table(f"Table 3: six rhythms by the {classifier}, on LDA's features", rows)
