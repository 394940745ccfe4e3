"""Train Song and others' (2005) classifier."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from beatline.engine.resampling import Floats
from beatline.evaluation.datasets import DS1
from beatline.evaluation.tables import Table
from beatline.training.job import Job, Trained
from beatline_models.card import DEFAULT_POINT
from beatline_models.export import export
from beatline_models.one_against_all import OneAgainstAll
from beatline_models.reduction import Reduction, fit_reduction
from beatline_models.validation import held_out

from .examples import Chosen, Examples, Kinds, draw, read_waves
from .method import CLASSES, NAMES, SONG, VERSION
from .scoring import figures

# The paper takes ten with VF from each, and does not say which. Six of our vfdb records have VF.
VFDB = tuple(f"vfdb/{number}" for number in (418, 419, 424, 426, 430, 609))
VF_RECORDS = (*(f"cudb/cu{number:02}" for number in (1, 3, 5, 6, 7, 9, 10, 11, 13, 15)), *VFDB)
RECORDS = DS1 + VF_RECORDS

COST, SIGMA, DIMENSIONS = 10.0, 1.0, 4  # the paper's
# Of each class. The sum is the paper's. The shares are ours: in their true ones, APC is not learnt.
SVM_WAVES = 1800, 550, 600, 1165, 20
FOLDS = 5


class Sample(NamedTuple):
    """The waves to learn from."""

    features: Floats
    kinds: Kinds
    weights: Kinds  # how many waves of its class each was drawn for

    @classmethod
    def of(cls, examples: Examples, drawn: Chosen) -> "Sample":
        kinds = examples.kinds[drawn]
        shares = np.bincount(examples.kinds)[kinds] / np.bincount(kinds)[kinds]
        return cls(examples.features[drawn], kinds, np.rint(shares).astype(np.intp))

    def reduction(self, kind: str) -> Reduction:
        """By the classes' true shares: a scatter that is mostly VF's would blur APC and NSR."""
        rows = np.repeat(np.arange(len(self.kinds)), self.weights)
        return fit_reduction(kind, self.features[rows], self.kinds[rows], DIMENSIONS)


def draw_classes(kinds: Kinds, among: Chosen, seed: int) -> Chosen:
    drawn = [draw(among & (kinds == kind), count, seed) for kind, count in enumerate(SVM_WAVES)]
    return np.asarray(np.any(drawn, axis=0))


def fit_svm(
    sample: Sample, reduction: str = "LDA", cost: float = COST, sigma: float = SIGMA
) -> OneAgainstAll:
    svm = OneAgainstAll(sample.reduction(reduction), len(CLASSES), cost, sigma)
    return svm.fit(sample.features, sample.kinds)


def _by_record(examples: Examples, seed: int) -> Kinds:
    """Each wave's class, from a model that was trained on other records."""

    def answer(known: Chosen, asked: Chosen) -> Kinds:
        sample = Sample.of(examples, draw_classes(examples.kinds, known, seed))
        if len(set(sample.kinds)) < 2:
            return np.full(asked.sum(), sample.kinds[0])
        return fit_svm(sample).predict(examples.features[asked])

    return held_out(answer, examples.records % FOLDS)


def train(job: Job) -> Trained:
    examples = Examples.of(read_waves(job, job.records), job.seed)
    tables: Sequence[Table] = []
    if len(set(examples.records % FOLDS)) > 1:
        cells = figures(examples, _by_record(examples, job.seed))
        rows = [{"rhythm": name} | row for name, row in cells.items()]
        tables = [Table(f"{SONG}, cross-validated by record", rows)]
    points, scores = {DEFAULT_POINT: [0.0] * len(CLASSES)}, {t.title: t.rows for t in tables}
    drawn = draw_classes(examples.kinds, np.ones(len(examples.kinds), bool), job.seed)
    final = fit_svm(sample := Sample.of(examples, drawn))
    settings = {"cost": COST, "sigma": SIGMA, "dimensions": DIMENSIONS, "waves": SVM_WAVES}
    card = job.card(SONG, VERSION, NAMES, points, scores, sample, settings)
    return Trained(export(final, card, examples.features.astype(np.float32)), list(tables))
