"""Song and others' (2005) experiments. All figures are in percent.

"Unseen" is the same model's figure on every record that an experiment leaves out.
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace

from sklearn.exceptions import ConvergenceWarning

from beatline.evaluation.beats import Tally
from beatline.evaluation.datasets import expand
from beatline.evaluation.tables import Cell, Table
from beatline.papers.comparison import MEASURES, Headline, headlines, three_ways
from beatline.training.job import Job

from . import published, scoring
from .examples import Examples, read_waves
from .scoring import AVERAGE, Figures, detection_rate, figures, with_average
from .training import VF_RECORDS, VFDB
from .trials import Outcome, Trial, Waves, run


def _mitdb(numbers: str) -> tuple[str, ...]:
    return tuple(f"mitdb/{number}" for number in numbers.split())


# The thesis names these 23, for Table 2.
_NAMED = _mitdb(
    "101 103 106 112 113 114 115 116 117 119 121 122 123 200 202 205 208 213 215 223 228 233 234"
)
# Ours, as the paper does not name the ten for its grid: those of the above with the most ectopy.
_GRID_RECORDS = _mitdb("106 116 119 200 208 213 215 223 228 233")
# Nor does it name those for Table 3. We searched for records that match its figures.
_CHOSEN_MITDB = _mitdb(
    "100 103 106 113 115 116 119 121 122 123 209 212 214 219 220 221 223 230 231 232 233 234"
)
_CHOSEN_VF = (*(f"cudb/cu{number:02}" for number in (1, 3, 7, 17, 18, 19, 21, 26, 27, 34)), *VFDB)
RECORDS = _CHOSEN_MITDB + _CHOSEN_VF

_OTHER_DRAWS = 3


def tables(job: Job) -> list[Table]:
    warnings.simplefilter("ignore", ConvergenceWarning)  # the epochs are fixed
    mitdb = expand(["mitdb"], job.notify)
    names = [*mitdb, *expand(["cudb27"], job.notify), *VFDB]
    waves: Waves = dict(zip(names, read_waves(job, names), strict=True))
    beats = {name: waves[name] for name in mitdb}

    def attempt(label: str, trials: Sequence[Trial], among: Waves = waves) -> list[Outcome]:
        return job.each(label, lambda trial: run(trial, among), trials)

    chosen = Trial(job.records, job.seed)
    grid = [Trial(_GRID_RECORDS, job.seed, cost=c, sigma=s) for c, s in published.GRID]
    reductions = [Trial(_NAMED, job.seed, *choice) for choice in published.REDUCTIONS]
    trials = [replace(chosen, classifier=name) for name in published.RHYTHMS]
    rhythms = dict(zip(published.RHYTHMS, attempt("Table 3", trials), strict=True))
    others = _other_settings(chosen)
    outcomes = dict(zip(others, attempt("Other settings", list(others.values())), strict=True))

    examples = Examples.of([waves[name] for name in job.records], job.seed)
    calls = scoring.default_calls(job, job.records, examples)
    default = with_average(figures(examples, calls, rhythms["SVM"].tested))
    listed = {f"mitdb/{n}": waves[f"mitdb/{n}"].detection for n in published.QRS_ERRORS}
    detection = Headline(
        "QRS",
        100 - published.ALL_QRS_ERRORS,
        detection_rate(list(listed.values())),
        detection_rate([waves[name].detection for name in mitdb if name not in listed]),
        detection_rate(scoring.default_detection(job, list(listed))),
    )
    return [
        _detection(listed),
        _grid(attempt("Table 1", grid, beats)),
        _reductions(attempt("Table 2", reductions, beats)),
        *(_rhythms(name, outcome) for name, outcome in rhythms.items()),
        _settings({"as chosen": rhythms["SVM"]} | outcomes),
        Table("The default method on Table 3's waves", _rows(default)),
        headlines([detection, *_headlines(rhythms["SVM"], default)]),
    ]


def _other_settings(chosen: Trial) -> dict[str, Trial]:
    """Each changes one choice, but for the last."""
    draws = range(1, _OTHER_DRAWS + 1)
    return {
        **{f"another draw, {n}": replace(chosen, seed=chosen.seed + n) for n in draws},
        "true class shares": replace(chosen, balanced=False),
        "first ten of cudb": replace(chosen, records=_CHOSEN_MITDB + VF_RECORDS),
        "Table 2's records": replace(chosen, records=_NAMED + _CHOSEN_VF),
        "all three": replace(chosen, records=_NAMED + VF_RECORDS, balanced=False),
    }


def _detection(tallies: Mapping[str, Tally]) -> Table:
    def row(name: str, group: Sequence[Tally], errors: float) -> dict[str, Cell]:
        return {
            "record": name,
            "beats": sum(tally.reference for tally in group),
            "missed": sum(tally.missed for tally in group),
            "false": sum(tally.false for tally in group),
            "paper": 100 - errors,
            "ours": detection_rate(group),
        }

    errors = published.QRS_ERRORS.values()
    rows = [row(name, [tallies[name]], e) for name, e in zip(tallies, errors, strict=True)]
    gross = row("gross", list(tallies.values()), published.ALL_QRS_ERRORS)
    return Table("QRS: (beats - missed - false) / beats", [*rows, gross])


def _cells(paper: Sequence[float], outcome: Outcome, rhythm: str = "NSR") -> dict[str, Cell]:
    return three_ways(paper, outcome.mixed[rhythm], outcome.unseen[rhythm])


def _grid(outcomes: Sequence[Outcome]) -> Table:
    rows: list[dict[str, Cell]] = [
        {"C": f"{cost:g}", "sigma": str(sigma), **_cells(paper, outcome)}
        for ((cost, sigma), paper), outcome in zip(published.GRID.items(), outcomes, strict=True)
    ]
    return Table("Table 1: NSR by the SVM's C and sigma", rows)


def _reductions(outcomes: Sequence[Outcome]) -> Table:
    rows: list[dict[str, Cell]] = [
        {"classifier": choice[0], "features": choice[1], **_cells(paper, outcome)}
        for (choice, paper), outcome in zip(published.REDUCTIONS.items(), outcomes, strict=True)
    ]
    return Table("Table 2: NSR by the classifier and its features", rows)


def _rhythms(classifier: str, outcome: Outcome) -> Table:
    papers = zip(outcome.mixed, published.RHYTHMS[classifier], strict=True)
    rows = _rows({name: _cells(paper, outcome, name) for name, paper in papers})
    return Table(f"Table 3: six rhythms by the {classifier}, on LDA's features", rows)


def _rows(cells: Figures) -> list[dict[str, Cell]]:
    return [{"rhythm": name, **row} for name, row in cells.items()]


def _settings(outcomes: Mapping[str, Outcome]) -> Table:
    rows: list[dict[str, Cell]] = [
        {
            "settings": name,
            **{f"{rhythm.lower()}_se": cells["se"] for rhythm, cells in outcome.mixed.items()},
            "accuracy": outcome.mixed[AVERAGE]["accuracy"],
        }
        for name, outcome in outcomes.items()
    ]
    return Table("Table 3 by the SVM, with other open settings", rows)


def _headlines(outcome: Outcome, default: Figures) -> list[Headline]:
    papers = dict(zip(default, published.RHYTHMS["SVM"], strict=True))
    ways = outcome.mixed, outcome.unseen, default
    return [
        Headline(name, papers[rhythm][MEASURES.index(key)], *(way[rhythm][key] for way in ways))
        for name, rhythm, key in (
            ("Se of VF", "VF", "se"),
            ("mean accuracy", AVERAGE, "accuracy"),
            ("mean Se", AVERAGE, "se"),
        )
    ]
