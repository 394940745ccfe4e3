"""Results as plain tables, which the command shows as text or as JSON."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .beats import Confusion, Tally

# A float is mostly a percentage, and None one without a denominator.
Cell: TypeAlias = str | int | float | None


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
    method = f"EC57 beat by beat, {since(start)}"
    return Table(f"{subject}: {method}" if subject else method, rows)


def since(start: float) -> str:
    minutes, seconds = divmod(round(start), 60)
    return f"from {minutes}:{seconds:02}"


def percent(part: float, whole: float) -> float | None:
    return float(100 * part / whole) if whole else None


def two_way_cells(truths: NDArray[np.bool_], calls: NDArray[np.bool_]) -> dict[str, Cell]:
    return {
        "se": _share(calls[truths]),
        "sp": _share(~calls[~truths]),
        "accuracy": _share(truths == calls),
    }


def _share(hits: NDArray[np.bool_]) -> float | None:
    return percent(int(hits.sum()), len(hits))


def _cells(prefix: str, tally: Tally) -> dict[str, Cell]:
    return {
        prefix: tally.reference,
        f"{prefix}_missed": tally.missed,
        f"{prefix}_false": tally.false,
        f"{prefix}_se": tally.sensitivity,
        f"{prefix}_ppv": tally.predictivity,
    }
