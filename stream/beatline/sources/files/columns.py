"""Tell a table's ECG from its clocks and its other columns, by their names and first values."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from beatline.sources.leads import choose_lead, is_ecg_name
from beatline.sources.request import Request
from beatline.sources.source import Block

from .time_column import Clock, as_moment, is_clock_name, read_clock

HEAD_ROWS = 8000  # that columns are chosen by: enough to get a rate from rounded times
_EVENT_RATE = 20  # rows a second, under which they are beats or notes whatever --fs says
_LONE_RAMP = 200  # rows; the only column is a clock if it rises for longer than an ECG can


class Column(NamedTuple):
    name: str  # empty if it has none
    values: Block  # NaN for a cell that is not a number
    in_seconds: bool = False  # whether they were written as times of day
    may_be_lead: bool = True
    example: str = ""  # a cell as it was written


class Choice(NamedTuple):
    signal: int
    lead: str
    others: int
    fs: float | None
    clock_column: int | None
    clock: Clock | None
    start: datetime | None


def choose_columns(columns: Sequence[Column], request: Request, are_labels: bool = False) -> Choice:
    numeric = {i: c for i, c in enumerate(columns) if np.isfinite(c.values).any()}
    numeric = numeric or dict(enumerate(columns[:1]))
    alone = len(columns) == 1
    clocks = {
        index: clock
        for index, column in numeric.items()
        if (not alone or len(column.values) >= _LONE_RAMP)
        and (clock := read_clock(column.name, column.values, column.in_seconds))
    }
    ranked = sorted(
        clocks, key=lambda i: (not clocks[i].steady, not clocks[i].fs, clocks[i].jitter)
    )
    fs = next(filter(None, (clocks[index].fs for index in ranked)), None)
    if fs and fs < _EVENT_RATE:
        request.refuse(f"is a list with a row each {1 / fs:.2g} s, not an ECG signal")
    leads = [
        index
        for index, column in numeric.items()
        if index not in clocks
        and column.may_be_lead
        and not column.in_seconds
        and (alone or not is_clock_name(column.name))
    ]
    unread = [c for i, c in enumerate(columns) if i not in numeric and not is_clock_name(c.name)]
    has_ecg = request.options.lead is not None or any(is_ecg_name(columns[i].name) for i in leads)
    for column in unread:
        if not has_ecg and (is_ecg_name(column.name) or (not leads and column.example)):
            held = f"holds {column.example[:40]!r}, not numbers" if column.example else "is empty"
            request.refuse(f"has no samples: its column {column.name or 'of them'} {held}")
    if not leads:
        request.refuse("has only times or row numbers, and no ECG signal")
    names = [
        columns[index].name or ("ECG" if len(leads) == 1 else f"column {index + 1}")
        for index in leads
    ]
    moving = [len(set(_finite(columns[index].values))) > 2 for index in leads]  # not a flag
    chosen = choose_lead(names, request.options.lead, request.name, moving, are_labels=are_labels)
    best = ranked[0] if ranked else None
    clock = None if best is None else clocks[best]
    moments = (as_moment(_finite(columns[i].values)[0]) for i in clocks if clocks[i].fs)
    start = next(filter(None, moments), None)
    return Choice(leads[chosen], names[chosen], len(leads) - 1, fs, best, clock, start)


def _finite(values: Block) -> list[float]:
    return list(values[np.isfinite(values)].tolist())
