"""Events as columns: one array a field, with NaN where an event has None."""

import math
from dataclasses import dataclass, field, fields

import numpy as np
from numpy.typing import NDArray

from .events import Beat, Event, Peak


@dataclass(frozen=True, eq=False)
class _Columns:
    time: NDArray[np.float64]
    reported: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.time)

    def _rows(self) -> list[tuple[object, ...]]:
        columns = (getattr(self, column.name).tolist() for column in fields(self))
        return [
            tuple(None if isinstance(v, float) and math.isnan(v) else v for v in row)
            for row in zip(*columns, strict=True)
        ]


@dataclass(frozen=True, eq=False)
class Peaks(_Columns):
    """The fields of `Peak`."""


@dataclass(frozen=True, eq=False)
class Beats(_Columns):
    """The fields of `Beat`."""

    label: NDArray[np.str_]
    rr: NDArray[np.float64]
    heart_rate: NDArray[np.float64]
    qrs_width: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Analysis:
    """Everything found in a signal."""

    peaks: Peaks
    beats: Beats
    # How many of each came at the end. They share `reported` with the last sample's, yet follow.
    _flushed: tuple[int, int] = field(default=(0, 0), repr=False)

    def events(self) -> list[Event]:
        """The same as objects, in the order in which a `Detector` gives them."""
        pushed: list[Event] = []
        flushed: list[Event] = []
        kinds = (Peak, self.peaks), (Beat, self.beats)
        for (kind, columns), count in zip(kinds, self._flushed, strict=True):
            events = [kind(*row) for row in columns._rows()]
            pushed += events[: len(events) - count]
            flushed += events[len(events) - count :]
        return sorted(pushed + flushed, key=lambda event: event.reported)
