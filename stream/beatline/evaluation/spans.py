"""Sets of time: the episodes of a reference or of a detector, in seconds."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from beatline.engine.resampling import Floats
from beatline.results import Episodes
from beatline.sources.files.annotations import Annotations

ASYSTOLE = 4.0  # seconds without a reference beat
_FIBRILLATION = "VF", "VFIB", "VFL"
_NOTES = {"vt": "VT", "af": "AFIB", "flutter": "AFL", "noise": "NOISE"}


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


def reference_spans(reference: Annotations, name: str, seconds: float) -> Spans:
    """`name` is vf, vt, af, flutter, asystole or noise. `seconds` is the record's length."""

    def noted(*names: str) -> list[tuple[int, int]]:
        return [span for name in names for span in reference.rhythms.get(name, [])]

    fibrillation = reference.fibrillation or noted(*_FIBRILLATION)
    if name == "asystole":
        excused = Spans.of(fibrillation + noted("NOISE"))
        beats = np.array(reference.samples)
        long = np.flatnonzero(np.diff(beats) >= ASYSTOLE * reference.fs)
        gaps = zip(beats[long].tolist(), beats[long + 1].tolist(), strict=True)
        samples = noted("ASYS") + [gap for gap in gaps if not excused.touch(*gap)]
    else:
        samples = fibrillation if name == "vf" else noted(_NOTES[name])
    spans = Spans.of((start / reference.fs, end / reference.fs) for start, end in samples)
    return spans.within(0, seconds)


def first_rhythm(reference: Annotations) -> float:
    """Seconds before which nobody said what the rhythm was."""
    starts = (spans[0][0] for name, spans in reference.rhythms.items() if name != "NOISE")
    return min(starts, default=0) / reference.fs


def called_spans(episodes: Episodes, *names: str, by: str = "time") -> Spans:
    """When any of these was open: by its `time`, or as it was `reported`."""
    times: Floats = getattr(episodes, by)
    return Spans.of(
        (start, end) for name in names for start, end in times[episodes.name == name].reshape(-1, 2)
    )
