"""Gather a stream's events for its summary, in 45 bytes a beat and not as objects."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from beatline.core.schema import Beat, Episode, Event, Intervals, Quality
from beatline.engine.columns import Findings, from_events
from beatline.limits import Limits

from .summary import Summary

_HELD = 4096  # events that wait as objects: about 1 MB, and enough to make the arrays' cost small


class Tally:
    def __init__(self) -> None:
        self._held: list[Event] = []
        self._parts: list[Findings] = []

    def add(self, events: list[Event]) -> None:
        self._held += (
            event for event in events if isinstance(event, Beat | Episode | Quality | Intervals)
        )
        if len(self._held) >= _HELD:
            self._parts.append(from_events(self._held, []))
            self._held = []

    def summary(self, seconds: float, limits: Limits, verdict: str | None = None) -> Summary:
        parts = [*self._parts, from_events(self._held, [])]
        tables = {
            name: _joined([getattr(part, name) for part in parts])
            for name in ("beats", "episodes", "quality", "intervals")
        }
        return Summary(replace(parts[0], verdict=verdict, **tables), seconds, limits)


def _joined(tables: list[Any]) -> Any:
    names = (column.name for column in fields(tables[0]))
    return type(tables[0])(*(np.concatenate([getattr(t, name) for t in tables]) for name in names))
