"""A figure as a paper gives it, by the paper's protocol, and with whole records held out."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass

from beatline.evaluation.tables import Cell, Table

MEASURES = "se", "sp", "accuracy"


@dataclass(frozen=True)
class Headline:
    """One of a paper's main figures, in percent."""

    figure: str
    paper: float
    ours: Cell  # by the paper's protocol, with its open settings chosen on its own records
    unseen: Cell  # the same method, on patients that it was not fitted to
    default: Cell  # the default method, on the paper's records and by its measure


def headlines(rows: Sequence[Headline]) -> Table:
    return Table("The paper's figures, ours, and the default method's", list(map(asdict, rows)))


def three_ways(
    paper: Sequence[float | None],
    mixed: Mapping[str, Cell],
    by_record: Mapping[str, Cell],
    measures: Sequence[str] = MEASURES,
) -> dict[str, Cell]:
    """`mixed` is ours with a patient's data in both the training and the test."""
    ways = {"paper": dict(zip(measures, paper, strict=True)), "mixed": mixed, "unseen": by_record}
    return {f"{way}_{name}": cells[name] for way, cells in ways.items() for name in measures}
