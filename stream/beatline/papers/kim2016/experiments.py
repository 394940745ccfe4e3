"""Kim and others' (2016) experiments. All figures are in percent, and normal is the positive."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations
from statistics import fmean
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.inspection import permutation_importance
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from beatline.engine.hrv import NAMES
from beatline.engine.models import HRV
from beatline.engine.resampling import Floats
from beatline.evaluation.beats import pair
from beatline.evaluation.datasets import DS1, DS2, PACED
from beatline.evaluation.records import as_annotations, read_recording
from beatline.evaluation.tables import Cell, Table, two_way_cells
from beatline.papers.comparison import Headline, headlines, three_ways
from beatline.training.job import Job
from beatline_models.validation import held_out

from .training import MAJORITY, PUBLISHED_TREES, HrvExamples, forest, is_abnormal, read_examples

RECORDS = tuple(sorted(DS1 + DS2 + PACED))

_FOLDS = 10
_ONE_PERSON = "mitdb/201", "mitdb/202"
# Se, Sp and accuracy by the number of trees.
_TREES = {
    10: (94.6, 84.7, 90.8), 20: (94.6, 86.6, 91.6), 30: (94.9, 87.1, 91.9),
    40: (94.6, 87.6, 92.0), 50: (94.6, 88.1, 92.1), 100: (94.5, 88.8, 92.3),
}  # fmt: skip
# The accuracy with one feature to nine, then with the four most important.
_ACCURACIES = {
    "network": (62.0, 80.5, 82.1, 82.1, 80.9, 83.7, 83.8, 83.9, 84.4, 83.0),
    "forest": (62.0, 86.1, 88.5, 88.6, 89.4, 90.9, 91.7, 92.2, 92.3, 92.2),
}
_MOST_IMPORTANT = "mean_nn", "sd1_sd2", "spectral_entropy", "pnn100"
_SUBSETS = 3  # ours: drawn for each number of features, where the paper's mean does not say of what
_HIDDEN, _STEPS = 20, 100  # ours

_Folds = NDArray[np.int64]


def tables(job: Job) -> list[Table]:
    warnings.simplefilter("ignore", ConvergenceWarning)  # the steps are fixed
    examples = read_examples(job, job.records)
    mixed = np.random.default_rng(job.seed).permutation(len(examples.records)) % _FOLDS
    first, second = (RECORDS.index(name) for name in _ONE_PERSON)
    splits = mixed, np.where(examples.records == second, first, examples.records) % _FOLDS
    trees = _trees(job, examples, splits)
    return [
        trees,
        _features(job, examples, splits),
        _ranks(job, examples, splits),
        _headline(job, examples, trees.rows[-1]),
    ]


def _headline(job: Job, examples: HrvExamples, ours: dict[str, Cell]) -> Table:
    """The default method can tell in two ways: by its own forest, or by its labels for beats."""
    answers = {
        "forest": job.plan.models[HRV].margins(examples.features)[:, 0] > 0,
        "labels": np.concatenate(job.each("Labelling", partial(_by_labels, job), job.records)),
    }
    return headlines(
        [
            Headline(
                f"Accuracy; the default by its {way}",
                _TREES[max(_TREES)][-1],
                ours["mixed_accuracy"],
                ours["unseen_accuracy"],
                two_way_cells(examples.abnormal, called)["accuracy"],
            )
            for way, called in answers.items()
        ]
    )


def _by_labels(job: Job, name: str) -> NDArray[np.bool_]:
    """For the same windows. A beat that was missed, or called Q, is not ectopic."""
    recording = read_recording(name, job.lead, job.notify)
    beats = job.plan.analyze(recording.signal, recording.fs, recording.units).beats
    ectopic = np.zeros(len(recording.reference.samples), bool)
    for truth, call in pair(recording.reference, as_annotations(beats, recording.fs)):
        if truth is not None and call is not None:
            ectopic[truth] = beats.label[call] in "SVF"
    return is_abnormal(ectopic)


def _network(seed: int) -> Any:
    network = MLPRegressor(
        hidden_layer_sizes=_HIDDEN,
        activation="tanh",
        solver="lbfgs",
        max_iter=_STEPS,
        random_state=seed,
    )
    return make_pipeline(StandardScaler(), network)


def _score(
    make: Callable[[], Any], examples: HrvExamples, columns: Sequence[int], folds: _Folds
) -> dict[str, Cell]:
    features = examples.features[:, columns].astype(np.float64)

    def answer(known: NDArray[np.bool_], asked: NDArray[np.bool_]) -> Floats:
        return np.asarray(
            make().fit(features[known], examples.abnormal[known]).predict(features[asked])
        )

    return two_way_cells(~examples.abnormal, held_out(answer, folds) <= MAJORITY)


def _trees(job: Job, examples: HrvExamples, splits: Sequence[_Folds]) -> Table:
    def row(trees: int) -> dict[str, Cell]:
        mixed, by_record = (
            _score(lambda: forest(job.seed, trees), examples, range(len(NAMES)), folds)
            for folds in splits
        )
        return {"trees": str(trees)} | three_ways(_TREES[trees], mixed, by_record)

    title = f"Table 2: normal windows of {len(examples.abnormal)}, by the number of trees"
    return Table(title, job.each("Growing", row, list(_TREES)))


def _features(job: Job, examples: HrvExamples, splits: Sequence[_Folds]) -> Table:
    random = np.random.default_rng(job.seed)
    choices = {
        str(count): random.permutation(list(combinations(range(len(NAMES)), count)))[
            :_SUBSETS
        ].tolist()
        for count in range(1, len(NAMES) + 1)
    } | {"the paper's four": [[NAMES.index(name) for name in _MOST_IMPORTANT]]}
    makers = {"network": lambda: _network(job.seed), "forest": lambda: forest(job.seed)}

    def row(task: tuple[str, int, str]) -> dict[str, Cell]:
        model, index, name = task
        mixed, by_record = (
            fmean(
                float(_score(makers[model], examples, c, folds)["accuracy"] or 0)
                for c in choices[name]
            )
            for folds in splits
        )
        paper = _ACCURACIES[model][index]
        cells = three_ways([paper], {"accuracy": mixed}, {"accuracy": by_record}, ["accuracy"])
        return {"model": model, "features": name} | cells

    tasks = [(model, index, name) for model in makers for index, name in enumerate(choices)]
    return Table("Tables 3 and 4: by the number of features", job.each("Comparing", row, tasks))


def _ranks(job: Job, examples: HrvExamples, splits: Sequence[_Folds]) -> Table:
    def losses(folds: _Folds) -> Floats:
        """How much the squared error on held-out windows grows when a feature is shuffled."""
        features, abnormal, _ = examples
        growth = [
            permutation_importance(
                forest(job.seed, PUBLISHED_TREES).fit(features[folds != k], abnormal[folds != k]),
                features[folds == k],
                abnormal[folds == k].astype(float),
                scoring="neg_mean_squared_error",
                random_state=job.seed,
            ).importances_mean
            for k in np.unique(folds)
        ]
        return np.asarray(np.mean(growth, axis=0))

    mixed, by_record = (
        (-loss).argsort().argsort() + 1 for loss in job.each("Shuffling", losses, splits)
    )
    paper = {name: rank for rank, name in enumerate(_MOST_IMPORTANT, 1)}
    rows = [
        {"feature": name}
        | three_ways([paper.get(name)], {"rank": int(a)}, {"rank": int(b)}, ["rank"])
        for name, a, b in zip(NAMES, mixed, by_record, strict=True)
    ]
    return Table("Figure 4: the features by importance", rows)
