"""What the lines above a table say: its rate, its units and its columns' names."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from beatline.sources.files.channels import name_patient
from beatline.sources.leads import as_units

from .cells import PADDING
from .splitting import SPACES, WHOLE, Splitter

_NUMBER = r"(\d{1,5}(?:[.,]\d{1,9})?) ?(k(?=hz))?"
# In the order of trust. An Apple Watch words its rate in the wearer's language, and is near 512 Hz.
_RATES = tuple(
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?:sampl[a-z]{{1,3}}[ _]?(?:rate|freq)|\bfs\b|\bsrate)\D{{0,16}}{_NUMBER}",
        r"^[^\d,;]+[,;\t]\"?(5[0-2]\d(?:[.,]\d+)?)() ?[^\W\d]\D*$",
        rf"^(?!.*(?:filter|pass|notch|band|cut|mains)).*?(?<![\d.,]){_NUMBER}(?:hz|hertz)\b",
    )
)
_MOMENT = re.compile(r"\d{4}[-/]\d\d[-/]\d\d[ T]\d\d:\d\d:\d\d(\.\d+)?( ?(Z|[-+]\d\d:?\d\d))?")
_PATIENT = re.compile(
    r"\W*(?:patient|(?:patient )?name|nom|nombre|nome|naam|имя|名前|이름|姓名)"
    r"\"? ?[,;:=\t]\W*(.*\w)",
    re.IGNORECASE,
)
_UNIT = re.compile(r"[(\[].*|[!-~]{0,3}|.*[/:°.].*|\w*sec\w*|counts?|samples?|mmHg|cmH2O")
_RULE = re.compile(r"[-=_+|:,;\t ]{3,}|```\w*")
_LONGEST_TITLE = 200  # characters that are searched, and of a column's name


@dataclass(frozen=True)
class Titles:
    kind: str = "text"
    fs: float | None = None
    units: str | None = None
    names: Sequence[str] = ()
    leads: Sequence[int] | None = None  # if it says which columns are
    are_labels: bool = False  # whether the names say what each signal is
    start: datetime | None = None
    patient: str | None = None
    gain: float = 1  # what is written for one of the units
    no_reading: float | None = None  # what is written for a missing sample


def read_titles(lines: Sequence[str], splitter: Splitter, width: int) -> Titles:
    lines = [line for line in lines if not is_rule(line)]
    short = [splitter.mend(line[:_LONGEST_TITLE]) for line in lines]
    rates = (match for pattern in _RATES for line in short if (match := pattern.search(line)))
    fs = next((float(m[1].replace(",", ".")) * (1000 if m[2] else 1) for m in rates), None)
    rows = [re.split(r"[,;:=\t]+", line.strip(" ,;\t")) for line in short]
    # A lone V is a lead's name, unless it follows the word unit.
    words = [row[1] for row in rows if row[1:] and (row[1] != "V" or "unit" in row[0].lower())]
    words += [row[0] for row in rows if len(row) == 2 and "unit" in row[1].lower()]
    units = next(filter(None, map(as_units, words)), None)
    names = splitter.labels or _names(lines, splitter, width)
    if any(line.startswith("%OpenBCI") for line in lines):
        return Titles("OpenBCI text", fs, "uV", names)
    start = next(filter(None, map(read_moment, short)), None)
    above = short[:-1] if names else short
    patient = next((name_patient(match[1]) for match in map(_PATIENT.match, above) if match), None)
    return Titles("text", fs or None, units, names, start=start, patient=patient)


def is_rule(line: str) -> bool:
    """Dashes under a table's names, or the fence around one that was copied from a page."""
    return bool(_RULE.fullmatch(line))


def _names(lines: Sequence[str], splitter: Splitter, width: int) -> list[str]:
    rows = [_cells(line, splitter, width) for line in lines[-2:]]
    if not rows or not rows[-1]:
        return []
    # Beside a longer word a unit is a setting's value, as in "Unit,mV".
    has_units = any(
        cell.startswith(("(", "[", "-")) or as_units(cell) for cell in rows[-1]
    ) and all(_UNIT.fullmatch(cell) or as_units(cell) for cell in rows[-1])
    if has_units and len(rows) == 2 and len(rows[0]) == len(rows[1]):  # a row of them, as in rdsamp
        return [f"{name} ({unit.strip('()[]')})" for name, unit in zip(*rows, strict=True)]
    return rows[-1]


def _cells(line: str, splitter: Splitter, width: int) -> list[str]:
    line = line.lstrip("#%") if line[:2] not in ("#,", "#;", "#\t") else line
    cells = splitter.split(line)
    if splitter.separator == SPACES and len(cells) != width:
        cells = re.split(r"\t|  +|, ?", line.strip())  # names may have a space in them
    elif 1 < len(cells) == width - 1 <= line.count(splitter.separator):
        cells.append("")  # the last column has no name
    is_remark = splitter.separator == WHOLE and re.search(r"[,;:=\t].|\.\.\.", "".join(cells))
    if len(cells) < width or is_remark or (splitter.separator == SPACES and len(cells) > width):
        return []
    return [cell.strip(PADDING + ":")[:_LONGEST_TITLE] for cell in cells]


def read_moment(text: str) -> datetime | None:
    """The first date with a time of day in it, if the year comes first and so leaves no doubt."""
    if match := _MOMENT.search(text):
        with suppress(ValueError):
            return datetime.fromisoformat(re.sub(r" (?=[-+Z])", "", match[0]).replace("/", "-"))
    return None
