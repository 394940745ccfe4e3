"""Results as plain tables, which the command shows as text or as JSON."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

from .beats import Confusion, Tally

Cell: TypeAlias = str | int | float | None  # a float is a percentage; None has no denominator


@dataclass(frozen=True)
class Table:
    title: str
    rows: list[dict[str, Cell]]  # all with the same keys


def beat_table(scores: Mapping[str, Confusion], start: float, subject: str = "") -> Table:
    """A row for each record, then the gross figures: those of all their beats together."""
    gross = sum(scores.values(), Confusion())
    rows = [
        {
            "record": name,
            **_cells("qrs", score.qrs),
            **_cells("v", score.ventricular),
            **_cells("s", score.supraventricular),
            **_cells("f", score.fusion),
            "called_q": sum(count for (_, call), count in score.counts.items() if call == "Q"),
        }
        for name, score in [*scores.items(), ("gross", gross)]
    ]
    minutes, seconds = divmod(round(start), 60)
    method = f"EC57 beat by beat, from {minutes}:{seconds:02}"
    return Table(f"{subject}: {method}" if subject else method, rows)


def _cells(prefix: str, tally: Tally) -> dict[str, Cell]:
    return {
        prefix: tally.reference,
        f"{prefix}_missed": tally.missed,
        f"{prefix}_false": tally.false,
        f"{prefix}_se": tally.sensitivity,
        f"{prefix}_ppv": tally.predictivity,
    }
