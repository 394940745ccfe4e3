"""QRS detection in hard strips, by the rules of the China Physiological Signal Challenge 2019."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beatline.engine.columns import Findings
from beatline.engine.resampling import Floats

from .beats import Tally
from .listings import is_held_out
from .records import Recording
from .tables import Cell, Table
from .unread import Unread

DATABASE = "cpsc2019"
_WINDOW = 0.075  # seconds to each side
_EDGE = 0.5  # seconds at each end that are not scored
_SCORES = {(0, 0): 1.0, (0, 1): 0.7, (1, 0): 0.3}  # by missed and false beats; all else is 0
_HELD_OUT = 2  # one strip in this many


class Outcome(NamedTuple):
    qrs: Tally
    unread: Unread

    @classmethod
    def of(cls, recording: Recording, result: Findings) -> "Outcome":
        truths = np.array(recording.reference.samples) / recording.reference.fs
        qrs = compare(truths, result.beats.time, recording.seconds)
        return cls(qrs, Unread.of(result, recording.seconds))

    @property
    def score(self) -> float:
        return _SCORES.get((self.qrs.missed, self.qrs.false), 0.0)


def compare(truths: Floats, calls: Floats, seconds: float) -> Tally:
    """A call that matches a beat just outside the scored time counts neither way."""
    near = np.abs(truths[:, None] - calls) <= _WINDOW
    scored, counted = ((times >= _EDGE) & (times <= seconds - _EDGE) for times in (truths, calls))
    hits = int(near[scored].any(axis=1).sum())
    false = int(np.sum(counted & ~near.any(axis=0)) + near[scored].sum()) - hits
    return Tally(hits, int(scored.sum()), hits + false)


def hard_qrs_table(records: Sequence[Path], outcomes: Sequence[Outcome]) -> Table:
    def row(name: str, chosen: Sequence[Outcome]) -> dict[str, Cell]:
        return {
            "strips": name,
            "count": len(chosen),
            "score": float(np.mean([outcome.score for outcome in chosen])) if chosen else None,
            "qrs": sum(outcome.qrs.reference for outcome in chosen),
            "qrs_missed": sum(outcome.qrs.missed for outcome in chosen),
            "qrs_false": sum(outcome.qrs.false for outcome in chosen),
            **sum((outcome.unread for outcome in chosen), Unread()).cells(),
        }

    held_out = [o for r, o in zip(records, outcomes, strict=True) if is_held_out(r, _HELD_OUT)]
    title = f"QRS in hard strips, within {1000 * _WINDOW:g} ms: a strip with no error scores 1"
    return Table(title, [row("held-out half", held_out), row("all", outcomes)])
