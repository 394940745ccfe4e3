"""Events as columns: one array a field, with NaN where an event has None."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .events import Beat, Episode, Event, Hrv, Peak, Quality
from .limits import Limits
from .recording import Recording

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

_KINDS = Peak, Beat, Quality, Episode, Hrv
_PRIORITIES = "low", "medium", "high"
_USUAL_LIMITS = Limits()
_TYPES: dict[object, type] = {str: str, bool: bool}  # of columns; any other is of floats


@dataclass(frozen=True, eq=False)
class _Table:
    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def to_frame(self) -> "pandas.DataFrame":
        """A pandas table with a column for each field. It is a copy."""
        import pandas

        return pandas.DataFrame({f.name: getattr(self, f.name) for f in fields(self)}, copy=True)

    def _repr_html_(self) -> Any:
        """For a notebook."""
        return self.to_frame()._repr_html_()

    def _rows(self) -> list[tuple[object, ...]]:
        columns = (getattr(self, column.name).tolist() for column in fields(self))
        return [
            tuple(None if isinstance(v, float) and math.isnan(v) else v for v in row)
            for row in zip(*columns, strict=True)
        ]


@dataclass(frozen=True, eq=False)
class _Columns(_Table):
    time: NDArray[np.float64]
    reported: NDArray[np.float64]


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


class Span(NamedTuple):
    """One episode. `priority` is the highest that it reached."""

    name: str
    start: float
    end: float
    duration: float
    priority: str


@dataclass(frozen=True, eq=False)
class EpisodeSpans(_Table):
    """The fields of `Span`. It is also a sequence of them, in the order of their starts."""

    name: NDArray[np.str_]
    start: NDArray[np.float64]
    end: NDArray[np.float64]
    duration: NDArray[np.float64]
    priority: NDArray[np.str_]

    def __iter__(self) -> Iterator[Span]:
        return map(Span._make, self._rows())

    def __getitem__(self, index: int) -> Span:
        return Span._make(getattr(self, name)[index].tolist() for name in Span._fields)


@dataclass(frozen=True, eq=False, repr=False)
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
    _recording: Recording | None = None
    _limits: Limits = _USUAL_LIMITS

    def __repr__(self) -> str:
        counts = f"{len(self.beats)} beats and {len(self.spans)} episodes"
        return f"<Analysis of {counts}, verdict={self.verdict!r}>"

    @cached_property
    def spans(self) -> EpisodeSpans:
        """The episodes, each with its start and its end. One that gets worse is still one."""
        changes, found, latest = self.episodes, list[Span](), dict[str, int]()
        columns = changes.name, changes.state, changes.time, changes.priority
        for name, state, time, priority in zip(*(c.tolist() for c in columns), strict=True):
            span = found[latest[name]] if name in latest else None
            if span and state == "end":
                found[latest[name]] = span._replace(end=time, duration=time - span.start)
            elif span and time <= span.end and name != "pause":  # two pauses in a row touch
                found[latest[name]] = span._replace(
                    priority=max(span.priority, priority, key=_PRIORITIES.index)
                )
            else:
                latest[name] = len(found)
                found.append(Span(name, time, time, 0, priority))
        found.sort(key=lambda span: span.start)
        kinds = Span.__annotations__.items()
        return EpisodeSpans(
            **{n: np.array([getattr(s, n) for s in found], kind) for n, kind in kinds}
        )

    def summary(self) -> dict[str, Any]:
        """The report's figures, ready for JSON. Times and HRV are in seconds; None is unknown."""
        from .report.summary import Summary

        assert self._recording
        return Summary(self, self._recording.duration, self._limits).as_dict()

    def plot(self, start: float = 0, end: float | None = None) -> "Figure":
        """The trace with its labels, the heart rate and the episodes, between these seconds."""
        from .report.figure import draw
        from .report.summary import Summary

        assert self._recording
        summary = Summary(self, self._recording.duration, self._limits)
        return draw(summary, self._recording, start, end)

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
