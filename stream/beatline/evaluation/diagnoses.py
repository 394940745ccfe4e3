"""Resting ECGs of 10 s, with the diagnoses that cardiologists gave each: `chapman` and `ptbxl`.

A folder's LABELS.csv has a line `record,CODE CODE` for each.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from beatline.engine.columns import Findings
from beatline.errors import BeatlineError

from .listings import read_rows
from .tables import Cell, Table, percent

LISTING = "LABELS.csv"
LEAD = "II"
FINDINGS = {"af": {"AFIB"}, "flutter": {"AFLT"}, "pvc": {"VPB", "PVC"}, "pac": {"APB", "PAC"}}


class Diagnosed(NamedTuple):
    record: Path
    codes: frozenset[str]

    @property
    def findings(self) -> set[str]:
        return {name for name, codes in FINDINGS.items() if codes & self.codes}


def read_diagnoses(listing: Path) -> list[Diagnosed]:
    found = []
    for line, cells in read_rows(listing):
        if len(cells) > 2 or not cells[0]:
            raise BeatlineError(f"{line}, not a record and its codes, with spaces between them")
        found.append(Diagnosed(listing.parent / cells[0], frozenset(" ".join(cells[1:]).split())))
    if not found:
        raise BeatlineError(f"{listing} lists no records")
    return found


def called(result: Findings) -> set[str]:
    ectopy = {"pvc": "V" in result.beats.label, "pac": "S" in result.beats.label}
    return set(result.episodes.name) | {name for name, is_there in ectopy.items() if is_there}


def diagnosis_table(
    subject: str,
    records: Sequence[Diagnosed],
    calls: Sequence[set[str]],
    names: Sequence[str] = tuple(FINDINGS),
) -> Table:
    def row(name: str) -> dict[str, Cell]:
        pairs = [
            (name in one.findings, name in call) for one, call in zip(records, calls, strict=True)
        ]
        found, missed, false = map(pairs.count, [(True, True), (True, False), (False, True)])
        return {
            "finding": name,
            "strips": found + missed,
            "missed": missed,
            "false": false,
            "f1": percent(2 * found, 2 * found + missed + false),
        }

    return Table(f"Diagnoses of {len(records)} resting ECGs, {subject}", list(map(row, names)))
