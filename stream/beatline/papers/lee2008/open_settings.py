"""Table 11 again, with other choices of what the paper leaves open."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from beatline.evaluation.tables import Cell, Table
from beatline.training.job import Job
from beatline_models.card import DEFAULT_POINT

from . import scoring
from .roc import Averaging
from .scoring import Counts
from .training import (
    AVERAGING,
    FOLDS,
    GRID,
    PROBLEMS,
    Beats,
    Problem,
    Validated,
    choose_stages,
    cross_validate,
    sample,
)

# These need no look at DS2: the whole grid, records dealt to the folds in turn, and one curve.
UNSEEN = "by DS1 alone"
_SMOOTHEST = 0.1, 0.1, True  # the setting that GRID leaves out
_OTHER_DRAWS = 3

_Validations = Mapping[Problem, Sequence[Validated]]


def others(job: Job, known: Beats, test: Beats, validated: _Validations) -> dict[str, Counts]:
    """`known` are all the training beats. All but the last row change one choice alone."""

    def tested(train: Beats, attempts: _Validations, averaging: Averaging = AVERAGING) -> Counts:
        return scoring.of_hierarchy(train, test, choose_stages(attempts, averaging))[DEFAULT_POINT]

    train = sample(known, job.seed)
    dealt = replace(train, folds=train.records % FOLDS)
    in_turn = cross_validate(job, dealt, PROBLEMS, (*GRID, _SMOOTHEST))
    counts = {
        "one pooled curve": tested(train, validated, "pooled"),
        "mean of probabilities": tested(train, validated, "probability"),
        "folds dealt in turn": tested(dealt, {p: a[: len(GRID)] for p, a in in_turn.items()}),
    }
    for number in range(1, _OTHER_DRAWS + 1):
        drawn = sample(known, job.seed + number)
        counts[f"another fifth, {number}"] = tested(drawn, cross_validate(job, drawn, PROBLEMS))
    return counts | {UNSEEN: tested(dealt, in_turn, "pooled")}


def table(counts: Mapping[str, Counts]) -> Table:
    rows: list[dict[str, Cell]] = [
        {"settings": name} | scoring.rates(scoring.figures(each)) for name, each in counts.items()
    ]
    return Table("Table 11 with other open settings", rows)
