"""Lee and others' (2008) experiments, each beside the paper's figures. All are in percent."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray

from beatline.evaluation.datasets import DS1, DS2
from beatline.evaluation.tables import Cell, Table
from beatline.papers.comparison import Headline, headlines
from beatline.training.job import Job
from beatline_models.card import DEFAULT_POINT
from beatline_models.plain_svm import PlainSVM
from beatline_models.stages import CLASSES, STAGES
from beatline_models.validation import held_out

from . import consistency, open_settings, published, scoring, training
from .scoring import Counts, confusion, figures, mean_sensitivity, rates
from .training import ALL, INTERVALS, PROBLEMS, Beats, Problem, Tuned

RECORDS = DS1

_NORMAL_OR_ATRIAL = STAGES[1]
_FLAT_GRID = tuple(product((1.0, 10.0), (0.1, 1.0)))  # ours: costs and sharpnesses


def tables(job: Job, test_records: Sequence[str] = DS2) -> list[Table]:
    """`job` names the training records."""
    known = training.read_beats(job, job.records)
    train = training.sample(known, job.seed)
    test = training.read_beats(job, test_records)
    problems = [_problem(name) for _, name, _ in published.GROUPINGS + published.WITHOUT_FUSION]
    problems += [Problem(_NORMAL_OR_ATRIAL, columns) for _, columns, _ in published.FEATURE_SETS]
    validated = training.cross_validate(job, train, list(dict.fromkeys(problems)))
    tuned = {problem: training.choose(attempts) for problem, attempts in validated.items()}
    stages = [tuned[problem] for problem in PROBLEMS]
    counts = scoring.of_hierarchy(train, test, stages)
    ours = counts[DEFAULT_POINT]
    others = open_settings.others(job, known, test, validated)
    default = scoring.of_default(job, test_records)
    return [
        _groupings("Table 6: ways to group the classes", published.GROUPINGS, tuned),
        _feature_sets(tuned),
        _flat(job, train, test),
        _points(stages),
        *_hierarchical(counts),
        _groupings("Table 12: ways to group them without F", published.WITHOUT_FUSION, tuned),
        consistency.rows(),
        consistency.stage_rates(stages, ours),
        open_settings.table({"as chosen": ours} | others),
        _default(default),
        _headlines(ours, others[open_settings.UNSEEN], default),
    ]


def _problem(name: str) -> Problem:
    negative, positive = name.split("/")
    stage = negative, positive
    return Problem(stage, INTERVALS if stage == _NORMAL_OR_ATRIAL else ALL)


def _areas(tuned: Tuned, paper: float) -> dict[str, Cell]:
    return {"ours_auc": training.percent(tuned.curve.area), "paper_auc": paper}


def _groupings(
    title: str, areas: Sequence[tuple[int, str, float]], tuned: Mapping[Problem, Tuned]
) -> Table:
    return Table(
        title,
        [
            {"scheme": scheme, "stage": name, **_areas(tuned[_problem(name)], area)}
            for scheme, name, area in areas
        ],
    )


def _feature_sets(tuned: Mapping[Problem, Tuned]) -> Table:
    return Table(
        "Table 7: features for N/S",
        [
            {"features": name, **_areas(tuned[Problem(_NORMAL_OR_ATRIAL, columns)], area)}
            for name, columns, area in published.FEATURE_SETS
        ],
    )


def _points(stages: Sequence[Tuned]) -> Table:
    rows: list[dict[str, Cell]] = []
    for stage, tuned, theirs in zip(STAGES, stages, published.POINTS, strict=True):
        ours = training.describe(stage, tuned)
        paper = dict(zip(ours, (ours["stage"], *theirs), strict=True))
        rows += [{"by": "ours"} | ours, {"by": "paper"} | paper]
    return Table("Table 10: operating points on DS1, by record", rows)


def _flat(job: Job, train: Beats, test: Beats) -> Table:
    shuffled = np.random.default_rng(job.seed).permutation(len(train.labels)) % training.FOLDS
    folds = {"random": shuffled, "by record": train.folds}

    def call(settings: tuple[float, float], known: Beats, unknown: Beats) -> NDArray[np.str_]:
        svm = PlainSVM(ALL, *settings).fit(known.features, known.labels)
        return svm.predict(unknown.features)

    def validate(task: tuple[str, tuple[float, float]]) -> Counts:
        split, settings = task
        calls = held_out(lambda fit, rest: call(settings, train[fit], train[rest]), folds[split])
        return confusion(train.labels, calls)

    tasks = list(product(folds, _FLAT_GRID))
    validated = dict(zip(tasks, job.each("One SVM for all classes", validate, tasks), strict=True))
    rows: list[dict[str, Cell]] = []
    for split in folds:
        _, best = max((mean_sensitivity(validated[split, each]), each) for each in _FLAT_GRID)
        tested = confusion(test.labels, call(best, train, test))
        for records, counts in (("DS1", validated[split, best]), ("DS2", tested)):
            heading: dict[str, Cell] = {"folds": split, "on": records}
            rows.append(heading | {"by": "ours"} | rates(figures(counts)))
            rows.append(heading | {"by": "paper"} | rates(published.FLAT[split, records]))
    return Table("Tables 8 and 9: one SVM for all classes, with no hierarchy", rows)


def _hierarchical(counts: Mapping[str, Counts]) -> list[Table]:
    points = [
        {"by": "paper", "point": DEFAULT_POINT} | rates(figures(published.CONFUSION)),
        *({"by": "ours", "point": point} | rates(figures(c)) for point, c in counts.items()),
    ]
    beats: list[dict[str, Cell]] = [
        {"class": truth, "by": by} | _calls(row)
        for truth, *pair in zip(CLASSES, counts[DEFAULT_POINT], published.CONFUSION, strict=True)
        for by, row in zip(("ours", "paper"), pair, strict=True)
    ]
    return [Table("Table 11: the hierarchy on DS2", points), Table("Table 11: its beats", beats)]


def _calls(row: Counts) -> dict[str, Cell]:
    return {f"called_{call.lower()}": int(count) for call, count in zip(CLASSES, row, strict=True)}


def _default(counts: Counts) -> Table:
    rows: list[dict[str, Cell]] = [
        {"class": truth} | _calls(row[:-1]) | {"missed_or_q": int(row[-1]), "se": se}
        for truth, row, se in zip(CLASSES, counts, figures(counts)[:-1], strict=True)
    ]
    return Table("The default method on DS2: whole records, at the beats that it finds", rows)


def _headlines(ours: Counts, unseen: Counts, default: Counts) -> Table:
    paper, *others = (rates(figures(c)) for c in (published.CONFUSION, ours, unseen, default))
    names = {"accuracy": "accuracy on DS2", "s_se": "Se of S on DS2"}
    return headlines(
        [
            Headline(name, float(paper[key] or 0), *(row[key] for row in others))
            for key, name in names.items()
        ]
    )
