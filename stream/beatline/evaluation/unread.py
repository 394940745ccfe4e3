"""How much of a signal the detector declined to read. Hiding ECG would better any other figure."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass

import numpy as np

from beatline.engine.columns import Findings

from .tables import Cell, Table, percent, since


@dataclass(frozen=True)
class Unread:
    seconds: float = 0
    noisy_seconds: float = 0  # with those that had no signal, as heavy noise may be called so
    beats: int = 0
    called_q: int = 0

    @classmethod
    def of(cls, result: Findings, seconds: float, start: float = 0) -> "Unread":
        lengths = np.diff(np.maximum([*result.quality.time, seconds], start))
        labels = result.beats.label[result.beats.time >= start]
        noisy = float(lengths[result.quality.state != "good"].sum())
        return cls(max(seconds - start, 0), noisy, len(labels), int(np.sum(labels == "Q")))

    def __add__(self, other: "Unread") -> "Unread":
        return Unread(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    def cells(self) -> dict[str, Cell]:
        return {
            "time_noisy": percent(self.noisy_seconds, self.seconds),
            "beats_q": percent(self.called_q, self.beats),
        }


def unread_table(scores: Mapping[str, Unread], start: float) -> list[Table]:
    shown = [(name, score) for name, score in scores.items() if score.noisy_seconds]
    gross = "gross", sum(scores.values(), Unread())
    rows = [{"record": name, **score.cells()} for name, score in [*shown, gross]]
    return [Table(f"Time called noisy and beats called Q, {since(start)}", rows)] if scores else []
