"""Short recordings that experts gave one rhythm each, as in the PhysioNet/CinC Challenge 2017.

A folder's REFERENCE.csv has a line `record,class` for each.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beatline.engine.columns import Findings
from beatline.errors import BeatlineError

from .listings import is_held_out, read_rows
from .tables import Cell, Table, percent
from .unread import Unread

LISTING = "REFERENCE.csv"
VERDICT_OF = {"N": "sinus", "A": "af", "O": "other", "~": "unreadable"}
_SCORED = "NAO"  # the Challenge's mean leaves out the noisy class
_ALARMS = "vt", "vf", "svt", "pause", "asystole"
_HELD_OUT = 4  # one strip in this many


class Strip(NamedTuple):
    record: Path
    rhythm: str

    @property
    def is_held_out(self) -> bool:
        return is_held_out(self.record, _HELD_OUT)


class Outcome(NamedTuple):
    has_ectopy: bool
    has_alarm: bool
    has_af: bool
    verdict: str | None
    unread: Unread

    @classmethod
    def of(cls, result: Findings, seconds: float) -> "Outcome":
        return cls(
            bool(np.isin(result.beats.label, ["V", "S"]).any()),
            bool(np.isin(result.episodes.name, _ALARMS).any()),
            "af" in result.episodes.name,
            result.verdict,
            Unread.of(result, seconds),
        )


def read_strips(listing: Path) -> list[Strip]:
    strips = []
    for line, cells in read_rows(listing):
        if len(cells) != 2 or cells[1] not in VERDICT_OF:
            raise BeatlineError(f"{line}, not a record and one of {', '.join(VERDICT_OF)}")
        strips.append(Strip(listing.parent / cells[0], cells[1]))
    if not strips:
        raise BeatlineError(f"{listing} lists no strips")
    return strips


def strip_tables(strips: Sequence[Strip], outcomes: Sequence[Outcome]) -> list[Table]:
    pairs = list(zip(strips, outcomes, strict=True))
    held_out = [(strip, outcome) for strip, outcome in pairs if strip.is_held_out]
    return [strip_table("the held-out quarter", held_out), strip_table("all", pairs)]


def strip_table(subject: str, pairs: Sequence[tuple[Strip, Outcome]]) -> Table:
    def row(name: str, rhythms: str) -> dict[str, Cell]:
        found = [outcome for strip, outcome in pairs if strip.rhythm in rhythms]
        scores = [_f1(pairs, rhythm) for rhythm in rhythms]
        known = [score for score in scores if score is not None]
        return {
            "class": name,
            "strips": len(found),
            "with_v_or_s": percent(sum(outcome.has_ectopy for outcome in found), len(found)),
            "with_alarm": percent(sum(outcome.has_alarm for outcome in found), len(found)),
            "with_af": percent(sum(outcome.has_af for outcome in found), len(found)),
            "verdict_f1": float(np.mean(known)) if known else None,
            **sum((outcome.unread for outcome in found), Unread()).cells(),
        }

    rows = [*(row(rhythm, rhythm) for rhythm in VERDICT_OF), row("N, A and O", _SCORED)]
    return Table(f"Strips, {subject} (an alarm is {', '.join(_ALARMS)})", rows)


def _f1(pairs: Sequence[tuple[Strip, Outcome]], rhythm: str) -> float | None:
    truths = np.array([strip.rhythm == rhythm for strip, _ in pairs], bool)
    calls = np.array([outcome.verdict == VERDICT_OF[rhythm] for _, outcome in pairs], bool)
    return percent(2 * np.sum(truths & calls), truths.sum() + calls.sum())
