"""Cho and Kwon's experiment: their records, scored by their formula, beside their figures."""

from collections.abc import Callable, Mapping, Sequence
from statistics import fmean

from beatline.evaluation.beats import Confusion, Tally
from beatline.evaluation.tables import Cell, Table
from beatline.papers.comparison import Headline, headlines

# Percent, from the paper's Tables 2 and 3. Its beat counts are those from 5:00 on.
_R_RATES = {
    100: 99.95, 101: 99.94, 102: 99.95, 103: 99.94, 104: 99.73, 105: 93.05, 106: 99.88,
    107: 100.0, 108: 92.48, 109: 99.95, 111: 99.94, 112: 99.95, 113: 99.93, 114: 99.56,
    115: 99.94, 116: 98.96, 117: 99.92, 118: 99.95, 119: 99.94, 121: 99.87, 122: 99.95,
    123: 100.0, 124: 99.93, 200: 99.77, 201: 98.22, 202: 99.73, 203: 98.20, 205: 99.91,
    207: 99.94, 208: 99.18, 209: 99.88, 210: 97.78, 212: 99.96, 213: 99.93, 214: 99.89,
    215: 99.96, 217: 99.84, 219: 100.0,
}  # fmt: skip
_PVC_RATES = {
    106: 99.13, 119: 100.0, 200: 94.73, 201: 76.65, 203: 62.66, 207: 92.07, 208: 98.67,
    210: 71.18, 213: 93.43, 214: 94.34, 215: 96.97, 217: 86.43,
}  # fmt: skip
_R_MEAN = 99.33
_PVC_MEAN = 88.86

_FEWEST_PVCS = 100  # in a record that the paper scores them on

RECORDS = tuple(f"mitdb/{number}" for number in _R_RATES)
OTHERS = tuple(f"mitdb/{number}" for number in (220, 221, 222, 223, 228, 230, 231, 232, 233, 234))
_PVC_RECORDS = tuple(f"mitdb/{number}" for number in _PVC_RATES)

_Scores = Mapping[str, Confusion]


def tables(scores: _Scores) -> list[Table]:
    r_waves = {number: scores[f"mitdb/{number}"].qrs for number in _R_RATES}
    pvcs = {number: scores[f"mitdb/{number}"].ventricular for number in _PVC_RATES}
    return [
        _table("R waves: (beats - missed - false) / beats", r_waves, _R_RATES, _R_MEAN),
        _table("PVCs: (beats - missed - false) / beats", pvcs, _PVC_RATES, _PVC_MEAN),
    ]


def headline(ours: _Scores, unseen: _Scores, default: _Scores) -> Table:
    """`unseen` is the paper's method on the OTHERS."""
    r_waves = (
        _mean([score.qrs for score in scores.values()], _rate) for scores in (ours, unseen, default)
    )
    pvcs = (
        [ours[name].ventricular for name in _PVC_RECORDS],
        [s.ventricular for s in unseen.values() if s.ventricular.reference >= _FEWEST_PVCS],
        [default[name].ventricular for name in _PVC_RECORDS],
    )
    return headlines(
        [
            Headline("R waves", _R_MEAN, *r_waves),
            Headline("PVCs", _PVC_MEAN, *(_mean(tallies, _rate) for tallies in pvcs)),
        ]
    )


def _rate(tally: Tally) -> float:
    return (tally.hits - tally.false) / tally.reference


def _rate_as_counted(tally: Tally) -> float:
    """The same formula with the false beats among the "beats", as the paper's counts have them."""
    return tally.hits / (tally.reference + tally.false)


def _mean(tallies: Sequence[Tally], share: Callable[[Tally], float]) -> float | None:
    shares = [share(tally) for tally in tallies if tally.reference]
    return 100 * fmean(shares) if shares else None


def _table(
    title: str, tallies: Mapping[int, Tally], published: Mapping[int, float], mean: float
) -> Table:
    def row(name: str, group: list[Tally], paper: float) -> dict[str, Cell]:
        return {
            "record": name,
            "beats": sum(tally.reference for tally in group),
            "missed": sum(tally.missed for tally in group),
            "false": sum(tally.false for tally in group),
            "se": _mean(group, lambda tally: tally.hits / tally.reference),
            "rate": _mean(group, _rate),
            "as_counted": _mean(group, _rate_as_counted),
            "paper": paper,
        }

    rows = [row(f"mitdb/{number}", [tallies[number]], published[number]) for number in tallies]
    return Table(title, [*rows, row("mean", list(tallies.values()), mean)])
