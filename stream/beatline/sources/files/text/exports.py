"""The titles of programs that say more than a table's own, or say it in their own way."""

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

from .titles import Titles

VIATOM_TITLES = 4  # a tag, the rate, the lead and the counts in a mV
_VIATOM = re.compile(r"F-\d+-\d+\n(\d{2,5})\n(\w{1,8})\n([1-9]\d{0,5}(?:\.\d+)?)")
_VIATOM_NO_READING = 32767
_LABCHART_KEY = re.compile(r"(\w+)=\s*?[\t,;]")
_LABCHART_INTERVAL = re.compile(r"(\d+(?:[.,]\d+)?(?:e-?\d+)?) ?([mμu]?)s")
_EXCEL_EPOCH = datetime(1899, 12, 30)


def viatom(lines: Sequence[str]) -> Titles | None:
    """Its one line, once each value has a line of its own."""
    if match := _VIATOM.fullmatch("\n".join(line.strip() for line in lines[:VIATOM_TITLES])):
        fs, lead, gain = match.groups()
        return Titles(
            "Viatom", float(fs), "mV", [lead], gain=float(gain), no_reading=_VIATOM_NO_READING
        )
    return None


def read_export(lines: Sequence[str], width: int) -> Titles | None:
    found = viatom(lines) or _labchart(lines, width)
    return found or next(filter(None, map(_open_signals, lines)), None)


def _labchart(lines: Sequence[str], width: int) -> Titles | None:
    """A line for each property, with a cell for each channel. The times have no title."""
    cells = {
        match[1]: [cell.strip(' "') for cell in line[match.end() :].split(match[0][-1])]
        for line in lines
        if (match := _LABCHART_KEY.match(line))
    }
    if not (names := [name for name in cells.get("ChannelTitle", []) if name]):
        return None
    fs = start = None
    if interval := _LABCHART_INTERVAL.fullmatch(cells.get("Interval", [""])[0]):
        seconds = float(interval[1].replace(",", ".")) * {"": 1, "m": 1e-3}.get(interval[2], 1e-6)
        fs = round(1 / seconds, 6) if seconds else None
    with suppress(LookupError, ValueError, OverflowError):
        start = _EXCEL_EPOCH + timedelta(float(cells["ExcelDateTime"][0].replace(",", ".")))
    named = []
    for index, name in enumerate(names):
        unit, scale = (
            "".join(cells.get(key, [])[index : index + 1]) for key in ("UnitName", "Range")
        )
        unit = unit.strip("*") or scale.partition(" ")[2]
        named.append(f"{name} ({unit})" if unit else name)
    columns = ["time (s)"] * (width - len(names)) + named
    return Titles("LabChart text", fs, None, columns, are_labels=True, start=start)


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
        first = next(iter(devices))
        fs = float(first["sampling rate"])
    except (ValueError, LookupError, TypeError, RecursionError, StopIteration, OverflowError):
        return None
    return Titles(
        "OpenSignals text", fs or None, None, names, leads, start=open_signals_start(first)
    )


def open_signals_start(device: Mapping[str, Any]) -> datetime | None:
    with suppress(ValueError):
        time = str(device.get("time")).partition(".")[0]
        return datetime.strptime(f"{device.get('date')} {time}", "%Y-%m-%d %H:%M:%S")
    return None
