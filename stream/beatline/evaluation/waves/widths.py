"""The QRS width, against the onsets and ends that cardiologists marked in each lead of `ludb`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beatline.engine.columns import Findings
from beatline.engine.resampling import Floats
from beatline.evaluation.beats import pair
from beatline.evaluation.listings import is_held_out, read_signal
from beatline.evaluation.records import Recording, as_annotations
from beatline.evaluation.tables import Cell, Table, percent
from beatline.evaluation.unread import Unread
from beatline.sources.files.annotations import read_annotations

DATABASE = "ludb"
LEADS = "i", "ii", "v2", "v5"
HELD_OUT = 2  # one record in this many
NARROW, WIDE = 110, 120  # ms


class Outcome(NamedTuple):
    marked: Floats  # ms, for each beat that is both marked and found
    measured: Floats
    missed: int
    unread: Unread

    @classmethod
    def of(cls, recording: Recording, result: Findings) -> "Outcome":
        reference = recording.reference
        pairs = [
            (reference.widths[truth] / reference.fs, result.beats.qrs_width[call])
            for truth, call in pair(reference, as_annotations(result.beats, reference.fs))
            if truth is not None and call is not None and reference.widths[truth]
        ]
        marked, measured = np.round(1000 * np.reshape(pairs, (-1, 2)).T, 3)
        missed = np.count_nonzero(reference.widths) - len(pairs)
        return cls(marked, measured, int(missed), Unread.of(result, recording.seconds))


def read_lead(record: Path, lead: str) -> Recording:
    """Each lead has an annotation file of its name. The database's gains do not give true mV."""
    recording = read_signal(record, lead, "counts")
    return replace(recording, reference=read_annotations(record, lead.lower(), recording.fs))


def width_cells(marked: Floats, measured: Floats) -> dict[str, Cell]:
    wide, narrow = measured[marked >= WIDE], measured[marked < NARROW]
    return {
        "wide": len(wide),
        "wide_read_wide": percent(int(np.sum(wide >= WIDE)), len(wide)),
        "narrow_read_narrow": percent(int(np.sum(narrow < WIDE)), len(narrow)),
    }


def width_table(records: Sequence[Path], outcomes: Sequence[Outcome]) -> Table:
    def row(name: str, chosen: Sequence[Outcome]) -> dict[str, Cell]:
        marked = np.concatenate([[], *(outcome.marked for outcome in chosen)])
        measured = np.concatenate([[], *(outcome.measured for outcome in chosen)])
        return {
            "records": name,
            "beats": len(marked),
            "beats_missed": sum(outcome.missed for outcome in chosen),
            "error_mean_ms": float(np.mean(measured - marked)) if len(marked) else None,
            "error_sd_ms": float(np.std(measured - marked)) if len(marked) else None,
            **width_cells(marked, measured),
            **sum((outcome.unread for outcome in chosen), Unread()).cells(),
        }

    held_out = [o for r, o in zip(records, outcomes, strict=True) if is_held_out(r, HELD_OUT)]
    title = f"QRS width (wide is {WIDE} ms or more; narrow ones are marked under {NARROW} ms)"
    return Table(title, [row("held-out half", held_out), row("all", outcomes)])
