"""Events as columns: one array a field, with NaN where an event has None."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from beatline.core.schema import (
    EVENTS,
    PRIORITIES,
    Beat,
    Episode,
    Event,
    Hrv,
    Intervals,
    Peak,
    Quality,
)

if TYPE_CHECKING:
    import pandas

_TYPES: dict[object, type] = {str: str, bool: bool, int: int}  # of columns; any other is of floats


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


class _Columns(_Table):
    """It has a column for each field of an event."""

    time: NDArray[np.float64]
    reported: NDArray[np.float64]

    def __init_subclass__(cls, of: type[Event]) -> None:
        cls.__doc__ = f"The fields of `{of.__name__}`."
        cls.__annotations__ = {each.name: NDArray[Any] for each in fields(of)}
        dataclass(frozen=True, eq=False)(cls)

    if TYPE_CHECKING:

        def __init__(self, *columns: NDArray[Any]) -> None: ...

        def __getattr__(self, name: str) -> NDArray[Any]: ...


class Peaks(_Columns, of=Peak): ...


class Beats(_Columns, of=Beat): ...


class Qualities(_Columns, of=Quality): ...


class Episodes(_Columns, of=Episode): ...


class Hrvs(_Columns, of=Hrv): ...


class IntervalColumns(_Columns, of=Intervals): ...


# In the order of the schema's events.
TABLES: dict[str, Any] = {
    "peaks": Peaks,
    "beats": Beats,
    "quality": Qualities,
    "episodes": Episodes,
    "hrv": Hrvs,
    "intervals": IntervalColumns,
}


class Span(NamedTuple):
    """One episode. `priority` is the highest that it reached.

    `interrupted` says that the watching stopped at its `end`, so it may have gone on.
    """

    name: str
    start: float
    end: float
    duration: float
    priority: str
    interrupted: bool


@dataclass(frozen=True, eq=False)
class EpisodeSpans(_Table):
    """The fields of `Span`. It is also a sequence of them, in the order of their starts."""

    name: NDArray[np.str_]
    start: NDArray[np.float64]
    end: NDArray[np.float64]
    duration: NDArray[np.float64]
    priority: NDArray[np.str_]
    interrupted: NDArray[np.bool_]

    def __iter__(self) -> Iterator[Span]:
        return map(Span._make, self._rows())

    def __getitem__(self, index: int) -> Span:
        return Span._make(getattr(self, name)[index].tolist() for name in Span._fields)


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    """Everything found in a signal."""

    peaks: Peaks
    beats: Beats
    quality: Qualities
    episodes: Episodes
    hrv: Hrvs
    intervals: IntervalColumns
    # How many of each came at the end. They share `reported` with the last sample's, yet follow.
    _flushed: tuple[int, ...] = field(default=(0,) * len(EVENTS), repr=False)
    # Of a recording of 9 s to 2 minutes: "sinus", "af", "other" or "unreadable".
    verdict: str | None = None

    def __repr__(self) -> str:
        counts = f"{len(self.beats)} beats and {len(self.spans)} episodes"
        return f"<{type(self).__name__} of {counts}, verdict={self.verdict!r}>"

    @cached_property
    def spans(self) -> EpisodeSpans:
        """The episodes, each with its start and its end. One that gets worse is still one."""
        changes, found, latest = self.episodes, list[Span](), dict[str, int]()
        columns = changes.name, changes.state, changes.time, changes.priority
        for name, state, time, priority in zip(*(c.tolist() for c in columns), strict=True):
            span = found[latest[name]] if name in latest else None
            if span and state != "start":
                found[latest[name]] = span._replace(
                    end=time, duration=time - span.start, interrupted=state == "interrupted"
                )
            elif span and time <= span.end and name != "pause":  # two pauses in a row touch
                found[latest[name]] = span._replace(
                    priority=max(span.priority, priority, key=PRIORITIES.index)
                )
            else:
                latest[name] = len(found)
                found.append(Span(name, time, time, 0, priority, False))
        found.sort(key=lambda span: span.start)
        kinds = Span.__annotations__.items()
        return EpisodeSpans(
            **{n: np.array([getattr(s, n) for s in found], kind) for n, kind in kinds}
        )

    def events(self) -> list[Event]:
        """The same as objects, in the order in which a `Detector` gives them."""
        pushed: list[Event] = []
        flushed: list[Event] = []
        tables = [getattr(self, name) for name in TABLES]
        for kind, columns, count in zip(EVENTS, tables, self._flushed, strict=True):
            if len(columns):
                events = [kind(*row) for row in columns._rows()]
                pushed += events[: len(events) - count]
                flushed += events[len(events) - count :]
        return sorted(pushed + flushed, key=lambda event: event.reported)


def from_events(pushed: list[Event], flushed: list[Event]) -> Findings:
    tables: list[Any] = []
    for kind, columns in zip(EVENTS, TABLES.values(), strict=True):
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
    counts = tuple(sum(isinstance(event, kind) for event in flushed) for kind in EVENTS)
    return replace(Findings(*tables), _flushed=counts)
