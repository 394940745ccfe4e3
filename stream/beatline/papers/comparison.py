"""A figure as a paper gives it, by the paper's protocol, and with whole records held out."""

from collections.abc import Mapping, Sequence

from beatline.evaluation.tables import Cell

MEASURES = "se", "sp", "accuracy"


def three_ways(
    paper: Sequence[float | None],
    mixed: Mapping[str, Cell],
    by_record: Mapping[str, Cell],
    measures: Sequence[str] = MEASURES,
) -> dict[str, Cell]:
    """`mixed` is ours with a patient's data in both the training and the test."""
    ways = {"paper": dict(zip(measures, paper, strict=True)), "mixed": mixed, "unseen": by_record}
    return {f"{way}_{name}": cells[name] for way, cells in ways.items() for name in measures}
