"""Rows of events in the public forms: as objects for a stream, and as columns for a signal.

Each field is read as `schema` says.
"""

from collections.abc import Callable, Iterator
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatline.core.schema import EVENTS, Event, Hrv, Reading, readings

from . import hrv
from .columns import TABLES, Findings
from .workspace import BEAT, HRV, INTERVALS, EventRow, Rows

_UNTOLD = len(EVENTS)  # the kind of a window that gives no event
_ORDER = itemgetter(0, 1)  # reported, and then kind
_TENTHS = 10  # a rate is rounded to these


def _part(kind: int) -> str:
    """The field of an `EventRow` that holds this kind's sources."""
    return {BEAT: "beat", INTERVALS: "intervals"}.get(kind, "change")


def _read_one(kind: int, reading: Reading) -> Callable[[tuple[Any, ...]], Any]:
    """From a row as a tuple."""
    source, words, steps, per_minute, _, unknown = reading
    part = list(EventRow.fields()).index(_part(kind))
    place = (EventRow.dtype[part].names or ()).index(source)
    if words:
        return lambda row: words[row[part][place]]
    if not steps:
        return lambda row: bool(row[part][place])
    if per_minute:
        return lambda row: (
            round(60 * steps / n * _TENTHS) / _TENTHS if (n := row[part][place]) else None
        )
    return lambda row: None if (n := row[part][place]) == unknown else n / steps


def _read_all(kind: int, reading: Reading, rows: Rows) -> NDArray[Any]:
    source, words, steps, per_minute, _, unknown = reading
    values = rows[_part(kind)][source]
    if words:
        return np.array(words).take(values)
    if not steps:
        return np.asarray(values != 0)
    known = np.where(values == unknown, np.nan, values)
    return np.asarray(
        np.rint(60 * steps / known * _TENTHS) / _TENTHS if per_minute else known / steps
    )


_READINGS = [list(readings(event).values()) for event in EVENTS]
_READERS = [[_read_one(kind, each) for each in own] for kind, own in enumerate(_READINGS)]


def as_events(rows: list[tuple[Any, ...]], windows: Iterator[Any]) -> list[Event]:
    """`rows` are `EventRow`s as tuples, and `windows` is from `each_window`."""
    events: list[Event] = []
    rows.sort(key=_ORDER)
    for row in rows:
        reported, kind, time = row[:3]
        if kind != HRV:
            events.append(EVENTS[kind](time, reported, *[read(row) for read in _READERS[kind]]))
        elif measures := next(windows):
            events.append(Hrv(time, reported, *measures))
    return events


def as_columns(rows: Rows, windows: Rows, forest: hrv.Forest | None, flushed: int = 0) -> Findings:
    """The last `flushed` rows came at the end."""
    kinds, (is_told, measures) = rows["kind"].copy(), hrv.describe(windows, forest)
    kinds[np.flatnonzero(kinds == HRV)[: len(windows)][~is_told]] = _UNTOLD
    tables = {}
    for kind, (name, table) in enumerate(TABLES.items()):
        chosen = rows.take(np.flatnonzero(kinds == kind))
        own = measures if kind == HRV else [_read_all(kind, r, chosen) for r in _READINGS[kind]]
        tables[name] = table(chosen["time"].copy(), chosen["reported"].copy(), *own)
    counts = np.bincount(kinds[len(kinds) - flushed :], minlength=_UNTOLD)[:_UNTOLD]
    return Findings(**tables, _flushed=tuple(counts.tolist()))


def each_window(windows: Rows, forest: hrv.Forest | None) -> Iterator[tuple[Any, ...] | None]:
    """Its measures, or None if it gives no event. Nothing is measured until one is asked for."""
    is_told, columns = hrv.describe(windows, forest)
    measures = zip(*(column.tolist() for column in columns), strict=True)
    for gives_event in is_told.tolist():
        yield next(measures) if gives_event else None
