"""PR, QRS and QT against the waves that cardiologists marked, as the median over a strip."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beatline.engine.columns import Findings
from beatline.engine.resampling import Floats
from beatline.evaluation.listings import is_held_out, read_signal
from beatline.evaluation.records import Recording
from beatline.evaluation.tables import Cell, Table, percent
from beatline.sources.files.annotations import Mark, read_marks

from .widths import NARROW, WIDE, width_cells

LEAD = "ii"  # of `ludb`
QT_DATABASE, _CARDIOLOGIST = "qtdb", "q1c"
MEASURES = "pr", "qrs", "qt"
_STRIP = 10.0  # seconds
_LONGEST = {"pr": 0.45, "qrs": 0.3, "qt": 0.8}  # seconds; past it the mark is another beat's


class Strip(NamedTuple):
    record: Path
    recording: Recording
    marked: Floats  # ms, for each of MEASURES; NaN without marks


def read_strip(record: Path, lead: str | None) -> Strip:
    """Each lead of `ludb` has its own marks. Of `qtdb`, it is the 10 s from the first one on."""
    if record.with_suffix(f".{_CARDIOLOGIST}").is_file():
        whole = read_signal(record, lead)
        marks = read_marks(record, _CARDIOLOGIST, whole.fs)
        start = marks[0].sample / whole.fs - 1 if marks else 0
        recording = whole.excerpt(start, _STRIP)
        marks = [mark for mark in marks if mark.sample / whole.fs < start + _STRIP]
    else:
        recording = read_signal(record, lead or LEAD, "counts")
        marks = read_marks(record, (lead or LEAD).lower(), recording.fs)
    return Strip(record, recording, marked_medians(marks, recording.fs))


def marked_medians(marks: Sequence[Mark], fs: float) -> Floats:
    found: dict[str, list[float]] = {name: [] for name in MEASURES}
    p_onset = qrs_onset = np.nan
    for before, mark, after in zip([None, *marks], marks, [*marks[1:], None], strict=False):
        onset = before.sample / fs if before and before.symbol == "(" else np.nan
        end = after.sample / fs if after and after.symbol == ")" else np.nan
        if mark.symbol == "p":
            p_onset = onset
        elif mark.symbol == "t":
            found["qt"].append(end - qrs_onset)
        elif mark.symbol not in "()u":
            found["pr"].append(onset - p_onset)
            found["qrs"].append(end - onset)
            p_onset, qrs_onset = np.nan, onset
    return np.array(
        [median_ms([v for v in found[name] if v < _LONGEST[name]]) for name in MEASURES]
    )


def measured_medians(result: Findings) -> Floats:
    return np.array([median_ms(getattr(result.intervals, name)) for name in MEASURES])


def median_ms(seconds: Sequence[float] | Floats) -> float:
    known = np.array(seconds)[np.isfinite(seconds)]
    return float(np.round(1000 * np.median(known), 3)) if len(known) else np.nan


def interval_tables(
    strips: Sequence[Strip], measured: Sequence[Floats], one_in: int
) -> list[Table]:
    """`one_in` so many records are held out, or none for 0."""
    marked, found = np.array([strip.marked for strip in strips]), np.array(measured)
    groups = {"all": np.ones(len(strips), bool)}
    if one_in:
        groups = {
            "held-out half": np.array([is_held_out(s.record, one_in) for s in strips])
        } | groups
    rows = [
        {"records": name, "interval": measure, **error_cells(marked[chosen, i], found[chosen, i])}
        for name, chosen in groups.items()
        for i, measure in enumerate(MEASURES)
    ]
    qrs = MEASURES.index("qrs")
    widths = [
        {"records": name, **width_cells(marked[chosen, qrs], found[chosen, qrs])}
        for name, chosen in groups.items()
    ]
    return [
        Table(f"Intervals of the averaged beat, by strips of {_STRIP:g} s", rows),
        Table(
            f"Its QRS (wide is {WIDE} ms or more; narrow ones are marked under {NARROW})", widths
        ),
    ]


def error_cells(marked: Floats, measured: Floats) -> dict[str, Cell]:
    is_marked, is_given = np.isfinite(marked), np.isfinite(measured)
    errors = (measured - marked)[is_marked & is_given]
    return {
        "marked": int(is_marked.sum()),
        "given": percent(len(errors), is_marked.sum()),
        "error_mean_ms": float(errors.mean()) if len(errors) else None,
        "error_sd_ms": float(errors.std()) if len(errors) else None,
        "unmarked": int(np.sum(~is_marked)),
        "given_unmarked": int(np.sum(is_given & ~is_marked)),
    }
