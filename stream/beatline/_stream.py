"""One unbroken run of a method: find, ask the models, monitor, and keep the results."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from . import _resample, _scale
from ._methods import ALONE, TOGETHER, WAITING, Method
from ._models import Judge
from ._monitor import new_watch, watch
from ._resample import Floats
from ._rows import (
    BEAT_FEATURES,
    BEATS,
    EVENT_ROW,
    HRV_ROW,
    RR_FEATURES,
    WINDOW_FEATURES,
    WINDOWS,
    Features,
    Rows,
    blank,
    room,
)
from ._telling import as_columns, as_events
from .core.reports import UNREADABLE
from .core.units import LONGEST_WAIT, RATE
from .core.windows import SCORES
from .events import Event
from .limits import Limits
from .results import Analysis

# Samples that are turned into floats at once: 2 MB, so that a long signal is not copied, and enough
# to fill the room, so that the models are asked seldom.
CHUNK = 1 << 18
_NO_HRV = np.empty(0, HRV_ROW)


class Labeller(Protocol):
    """Labels beats in a way of its own, and may hold them back for that."""

    def listen(self, chunk: Floats) -> None:
        """Take the input before the method does."""

    def is_due(self, now: int) -> bool:
        """Whether a beat that it holds is ready, once the core has had `now` samples."""

    def label(self, beats: Rows, features: Features, now: int) -> Rows:
        """Take new beats, and give those that are ready."""


class Run(Protocol):
    """What a `Detector` drives with `push`, and `analyze` with `feed`."""

    end: int  # the number of input samples so far, with those before this run

    def push(self, signal: NDArray[np.number]) -> list[Event]: ...

    def feed(self, signal: NDArray[np.number]) -> None:
        """Keep the events for `finish`."""

    def finish(self) -> Analysis:
        """Bring out what is still waiting for later samples. Nothing can be fed after this."""


@dataclass(frozen=True)
class Judges:
    """The models. Without them, the rules' labels stand, and there are only peaks and beats."""

    beats: Judge | None = None
    vf: Judge | None = None
    af: Judge | None = None
    hrv: Judge | None = None

    def score(self) -> None:
        """Ask each model once about all that is in the room."""
        counts = room.counts.tolist()
        if self.beats and counts[BEATS]:
            labels, found = room.table(BEATS)["label"], room.table(BEAT_FEATURES)
            np.copyto(labels, self.beats.classify(found), "unsafe", where=labels != UNREADABLE)
        if self.vf and counts[WINDOW_FEATURES]:
            facts = room.table(WINDOWS)["facts"][:, 0]
            measured, points = facts["measured"] != 0, self.vf.points(room.table(WINDOW_FEATURES))
            for name, scores in zip(SCORES, points.T, strict=True):
                facts[name][measured] = scores
        if self.af and counts[RR_FEATURES]:
            beats = room.table(BEATS)
            beats["af"][beats["weighed"] != 0] = self.af.points(room.table(RR_FEATURES))[:, 0]


class Stream:
    """`start` is the number of input samples that came before this run."""

    def __init__(
        self,
        method: Method,
        fs: float,
        units: str,
        judges: Judges,
        labeller: Labeller | None = None,
        limits: Limits | None = None,
        start: int = 0,
    ) -> None:
        self.finder = blank(method.state)
        self.finder["for_models"] = bool(labeller or judges.beats)
        _scale.prepare(self.finder["scaler"], units)
        self._kernels = _resample.prepare(self.finder["resampler"], fs, RATE)
        self.watcher = new_watch(limits, fs, start, self.finder["resampler"][0].item()[:3])
        self.end = start
        self._find, self._watch = method.loop(), watch()
        self._judges, self._labeller = judges, labeller
        # Many small pieces would keep the heap from shrinking between them.
        self._events, self._hrv = bytearray(), bytearray()

    def push(self, signal: NDArray[np.number]) -> list[Event]:
        self.feed(signal)
        return self._take_events() if self._events else []

    def feed(self, signal: NDArray[np.number]) -> None:
        if len(signal) > CHUNK:
            for first in range(0, len(signal), CHUNK):
                self.feed(signal[first : first + CHUNK])
            return
        chunk = np.ascontiguousarray(signal, np.float64)
        self.end += len(chunk)
        if self._labeller:
            self._labeller.listen(chunk)
        while taken := self._find(self.finder, room.memory, self._kernels, chunk, ALONE):
            self._judge()
            if taken > len(chunk):
                return
            chunk = chunk[taken - 1 :]
        if self._labeller and self._labeller.is_due(self._samples):
            self._judge()

    def finish(self) -> Analysis:
        before = len(self._events)
        self.watcher["clock"]["end"] = self.end
        held = np.full(self.finder["resampler"]["reach"][0], np.nan)
        self._find(self.finder, room.memory, self._kernels, held, ALONE)
        self._judge()
        self.watcher["last"] = max(self._samples - 1, 0)
        self._find(self.finder, room.memory, self._kernels, np.empty(LONGEST_WAIT), WAITING)
        self._judge()
        rows, hrv = np.frombuffer(self._events, EVENT_ROW), np.frombuffer(self._hrv, HRV_ROW)
        flushed = (len(self._events) - before) // EVENT_ROW.itemsize
        return as_columns(rows, hrv, self._judges.hrv, flushed)

    @property
    def _samples(self) -> int:
        return int(self.finder["samples"][0])

    def _judge(self) -> None:
        self._judges.score()
        if self._labeller:
            beats, features = room.table(BEATS), room.table(BEAT_FEATURES)
            room.put(BEATS, self._labeller.label(beats, features, self._samples))
        self._keep(room.counts.tolist())

    def _keep(self, counts: list[int]) -> None:
        if count := self._watch(self.watcher, room.memory, *counts[: WINDOWS + 1]):
            self._events += room.event_bytes[: count * EVENT_ROW.itemsize]
            if room.hrv_count[0]:
                self._hrv += room.hrv[: room.hrv_count[0]].tobytes()

    def _take_events(self) -> list[Event]:
        rows = np.frombuffer(self._events, EVENT_ROW).tolist()
        hrv = np.frombuffer(self._hrv, HRV_ROW) if self._hrv else _NO_HRV
        self._events, self._hrv = bytearray(), bytearray()
        return as_events(rows, hrv, self._judges.hrv)

    @staticmethod
    def push_together(pushes: Sequence[tuple["Stream", Floats]]) -> Iterator[list[Event]]:
        """As `push` for each, but with one call of each model for all.

        They must have the same models and no labeller, and each block must be contiguous.
        """
        memory, counts = room.memory, room.counts
        ends: list[tuple[Stream, list[int]]] = []
        seen = [0] * len(counts)

        def judge() -> None:
            if ends:
                ends[0][0]._judges.score()
            for stream, end in ends:
                stream._keep(end)
            ends.clear()
            room.clear()

        room.clear()
        for stream, block in pushes:
            stream.end += len(block)
            while taken := stream._find(stream.finder, memory, stream._kernels, block, TOGETHER):
                if (end := counts.tolist()) != seen or not ends:
                    ends.append((stream, seen := end))
                if taken > len(block):
                    break
                judge()
                block = block[taken - 1 :]
        judge()
        return (stream._take_events() if stream._events else [] for stream, _ in pushes)
