"""Sets of time, in seconds: when an episode was open, or the signal was in some state."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from beatline.engine.columns import Episodes, Qualities
from beatline.engine.resampling import Floats

UNREADABLE = "noisy", "unreadable", "lead_off", "no_signal"


@dataclass(frozen=True)
class Spans:
    """In order. No two overlap, and `of` joins those that touch."""

    starts: Floats
    ends: Floats

    @classmethod
    def of(cls, pairs: Iterable[tuple[float, float]]) -> "Spans":
        merged: list[list[float]] = []
        for start, end in sorted(pairs):
            if merged and start <= merged[-1][1]:
                merged[-1][1] = max(merged[-1][1], end)
            else:
                merged.append([start, end])
        return cls(*np.array(merged, dtype=float).reshape(-1, 2).T)

    def __iter__(self) -> Iterator[tuple[float, float]]:
        return zip(self.starts.tolist(), self.ends.tolist(), strict=True)

    def __len__(self) -> int:
        return len(self.starts)

    def __or__(self, other: "Spans") -> "Spans":
        return Spans.of([*self, *other])

    def within(self, first: float, last: float) -> "Spans":
        inside = (self.ends > first) & (self.starts < last)
        return Spans(np.maximum(self.starts[inside], first), np.minimum(self.ends[inside], last))

    @property
    def duration(self) -> float:
        return float((self.ends - self.starts).sum())

    def overlap(self, starts: ArrayLike, ends: ArrayLike) -> Floats:
        """The seconds that these spans cover of each of those."""
        return self._until(np.asarray(ends)) - self._until(np.asarray(starts))

    def touch(self, starts: ArrayLike, ends: ArrayLike) -> NDArray[np.bool_]:
        """Whether each of those meets any of these, be it for an instant."""
        return np.asarray(
            np.searchsorted(self.starts, ends, "right") > np.searchsorted(self.ends, starts)
        )

    def _until(self, times: Floats) -> Floats:
        if not len(self):
            return np.zeros(times.shape)
        edges = np.column_stack([self.starts, self.ends]).ravel()
        totals = np.concatenate([[0], np.cumsum(self.ends - self.starts)]).repeat(2)[1:-1]
        return np.asarray(np.interp(times, edges, totals))


def called_spans(episodes: Episodes, *names: str, by: str = "time") -> Spans:
    """When any of these was open: by its `time`, or as it was `reported`."""
    times: Floats = getattr(episodes, by)
    return Spans.of(
        (start, end) for name in names for start, end in times[episodes.name == name].reshape(-1, 2)
    )


def quality_spans(changes: Qualities, seconds: float, *states: str) -> Spans:
    """`seconds` is the length of the signal."""
    ends, chosen = np.append(changes.time, seconds)[1:], np.isin(changes.state, states)
    return Spans.of(zip(changes.time[chosen].tolist(), ends[chosen].tolist(), strict=True))
