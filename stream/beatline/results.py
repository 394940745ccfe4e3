"""Events as columns: one array a field, with NaN where an event has None."""

import math
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .events import Beat, Episode, Event, Hrv, Peak, Quality

_KINDS = Peak, Beat, Quality, Episode, Hrv
_TYPES: dict[object, type] = {str: str, bool: bool}  # of columns; any other is of floats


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
class Episodes(_Columns):
    """The fields of `Episode`."""

    name: NDArray[np.str_]
    state: NDArray[np.str_]
    priority: NDArray[np.str_]


@dataclass(frozen=True, eq=False)
class Qualities(_Columns):
    """The fields of `Quality`."""

    state: NDArray[np.str_]


@dataclass(frozen=True, eq=False)
class Hrvs(_Columns):
    """The fields of `Hrv`."""

    mean_nn: NDArray[np.float64]
    sdnn: NDArray[np.float64]
    rmssd: NDArray[np.float64]
    sdsd: NDArray[np.float64]
    pnn10: NDArray[np.float64]
    pnn50: NDArray[np.float64]
    pnn100: NDArray[np.float64]
    sd1_sd2: NDArray[np.float64]
    spectral_entropy: NDArray[np.float64]
    abnormal: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Analysis:
    """Everything found in a signal."""

    peaks: Peaks
    beats: Beats
    quality: Qualities
    episodes: Episodes
    hrv: Hrvs
    # How many of each came at the end. They share `reported` with the last sample's, yet follow.
    _flushed: tuple[int, ...] = field(default=(0, 0, 0, 0, 0), repr=False)
    # Of a recording of 9 s to 2 minutes: "sinus", "af", "other" or "unreadable".
    verdict: str | None = None

    def events(self) -> list[Event]:
        """The same as objects, in the order in which a `Detector` gives them."""
        pushed: list[Event] = []
        flushed: list[Event] = []
        tables = self.peaks, self.beats, self.quality, self.episodes, self.hrv
        for kind, columns, count in zip(_KINDS, tables, self._flushed, strict=True):
            if len(columns):
                events = [kind(*row) for row in columns._rows()]
                pushed += events[: len(events) - count]
                flushed += events[len(events) - count :]
        return sorted(pushed + flushed, key=lambda event: event.reported)


def from_events(pushed: list[Event], flushed: list[Event]) -> Analysis:
    tables: list[Any] = []
    for kind, columns in zip(_KINDS, (Peaks, Beats, Qualities, Episodes, Hrvs), strict=True):
        events = [event for event in pushed + flushed if isinstance(event, kind)]
        tables.append(
            columns(
                *(
                    np.array(
                        [getattr(event, f.name) for event in events], _TYPES.get(f.type, float)
                    )
                    for f in fields(kind)
                )
            )
        )
    counts = tuple(sum(isinstance(event, kind) for event in flushed) for kind in _KINDS)
    return replace(Analysis(*tables), _flushed=counts)
