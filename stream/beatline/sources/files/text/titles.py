"""What the lines above a table say: its rate, its units and its columns' names."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass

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
_LONGEST_TITLE = 200  # characters that are searched, and of a column's name


@dataclass(frozen=True)
class Titles:
    kind: str = "text"
    fs: float | None = None
    units: str | None = None
    names: Sequence[str] = ()
    leads: Sequence[int] | None = None  # if it says which columns are


def read_titles(lines: Sequence[str], splitter: Splitter, width: int) -> Titles:
    if found := next(filter(None, map(_open_signals, lines)), None):
        return found
    short = [line[:_LONGEST_TITLE] for line in lines]
    rates = (match for pattern in _RATES for line in short if (match := pattern.search(line)))
    fs = next((float(m[1].replace(",", ".")) * (1000 if m[2] else 1) for m in rates), None)
    pairs = (re.split(r"[,;:=\t]+", line.strip(" ,;\t")) for line in short)
    # A lone V is a lead's name, unless it follows the word unit.
    words = (
        pair[1] for pair in pairs if pair[1:] and (pair[1] != "V" or "unit" in pair[0].lower())
    )
    units = next(filter(None, map(as_units, words)), None)
    names = splitter.labels or _names(lines, splitter, width)
    if any(line.startswith("%OpenBCI") for line in lines):
        return Titles("OpenBCI text", fs, "uV", names)
    return Titles("text", fs or None, units, names)


def _names(lines: Sequence[str], splitter: Splitter, width: int) -> list[str]:
    rows = [_cells(line, splitter, width) for line in lines[-2:]]
    if not rows or not rows[-1]:
        return []
    has_units = any(cell.startswith(("(", "[")) or as_units(cell) for cell in rows[-1])
    if has_units and len(rows) == 2 and len(rows[0]) == len(rows[1]):  # a row of them, as in rdsamp
        return [f"{name} ({unit.strip('()[]')})" for name, unit in zip(*rows, strict=True)]
    return rows[-1]


def _cells(line: str, splitter: Splitter, width: int) -> list[str]:
    line = line.lstrip("#%") if line[:2] not in ("#,", "#;", "#\t") else line
    cells = splitter.split(line)
    if splitter.separator == SPACES and len(cells) != width:
        cells = re.split(r"\t|  +|, ?", line.strip())  # names may have a space in them
    is_remark = splitter.separator == WHOLE and re.search(r"[,;:=\t].|\.\.\.", "".join(cells))
    if len(cells) < width or is_remark or (splitter.separator == SPACES and len(cells) > width):
        return []
    return [cell.strip(PADDING + ":")[:_LONGEST_TITLE] for cell in cells]


def _open_signals(line: str) -> Titles | None:
    """A line of JSON, with an entry for each device."""
    if '"column"' not in line:
        return None
    names: list[str] = []
    leads = []
    try:
        devices = json.loads(line[line.index("{") : line.rindex("}") + 1]).values()
        for device in devices:
            sensors = dict(zip(device["label"], device["sensor"], strict=False))
            for column in device["column"]:
                leads += [len(names)] * (column in sensors)
                names.append(f"{column} ({sensors[column]})" if column in sensors else str(column))
        fs = float(next(iter(devices))["sampling rate"])
    except (ValueError, LookupError, TypeError, RecursionError, StopIteration, OverflowError):
        return None
    return Titles("OpenSignals text", fs or None, None, names, leads)
