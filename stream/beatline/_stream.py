"""One unbroken run of a method: find, ask the models, monitor, and keep the results."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from . import _columns
from ._finder import Finder, Found
from ._methods import Method
from ._models import Judge
from ._monitor import Monitor, Watched
from ._resample import Floats
from ._rows import BEAT_ROW, HRV_ROW, NOTICE_ROW, PEAK_ROW, WINDOW_ROW, Features, Rows
from .core.filters import TIME_OFFSET
from .core.units import FINE_STEPS
from .core.windows import SCORES
from .limits import Limits
from .results import Analysis, Peaks

CHUNK = 1 << 16  # samples worked on at once: few enough to stay in the processor's cache
_KINDS = PEAK_ROW, BEAT_ROW, NOTICE_ROW, HRV_ROW
_NO_PEAKS, _NO_BEATS, _NO_WINDOWS = (np.empty(0, row) for row in (PEAK_ROW, BEAT_ROW, WINDOW_ROW))
_NO_FEATURES = np.empty((0, 0), np.int16)
_NOTHING = Found(_NO_PEAKS, _NO_BEATS, _NO_WINDOWS, _NO_FEATURES, _NO_FEATURES, _NO_FEATURES)


class Labeller(Protocol):
    """Replaces the labels that a method gives."""

    def listen(self, chunk: Floats) -> None:
        """Take the input before the method does."""

    def is_due(self, now: int) -> bool:
        """Whether a beat that it holds is ready, once the core has had `now` samples."""

    def label(self, beats: Rows, features: Features, now: int) -> Rows:
        """Take new beats, and give those that are ready."""


class Run(Protocol):
    """What a `Detector` drives."""

    end: int  # the number of input samples so far, with those before this run

    @property
    def has_results(self) -> bool: ...

    def feed(self, signal: NDArray[np.number]) -> None: ...

    def take_results(self) -> Analysis: ...

    def finish(self) -> Analysis:
        """Bring out what is still waiting for later samples. Nothing can be fed after this."""


@dataclass(frozen=True)
class Rhythms:
    """What it takes to go from beats to episodes, quality and HRV."""

    vf: Judge
    af: Judge
    hrv: Judge
    limits: Limits


class Stream:
    """`start` is the number of input samples that came before this run."""

    def __init__(
        self,
        method: Method,
        fs: float,
        units: str,
        labeller: Labeller | None = None,
        rhythms: Rhythms | None = None,
        start: int = 0,
    ) -> None:
        self._finder = Finder(method, fs, units, for_models=bool(labeller or rhythms))
        self._labeller = labeller
        self._rhythms = rhythms
        self._monitor = rhythms and Monitor(rhythms.limits)
        self._fs = fs
        self._start = self.end = start
        # Many small pieces would keep the heap from shrinking between them.
        self._kept = [bytearray() for _ in _KINDS]

    @property
    def has_results(self) -> bool:
        return any(self._kept)

    def feed(self, signal: NDArray[np.number]) -> None:
        for first in range(0, len(signal), CHUNK):
            chunk = np.ascontiguousarray(signal[first : first + CHUNK], dtype=np.float64)
            if self._labeller:
                self._labeller.listen(chunk)
            found = self._finder.find(chunk)
            if found or (self._labeller and self._labeller.is_due(self._finder.samples)):
                self._judge(found)
        self.end += len(signal)

    def finish(self) -> Analysis:
        before = [len(kept) for kept in self._kept]
        self._judge(self._finder.drain())
        last = max(self._finder.samples - 1, 0)
        self._judge(self._finder.wait(), end=last)
        peaks, beats, notices, hrv = (
            np.frombuffer(kept[count:], kind)
            for kept, count, kind in zip(self._kept, before, _KINDS, strict=True)
        )
        qualities = int(_columns.is_quality(notices).sum())
        return self.take_results(
            (len(peaks), len(beats), qualities, len(notices) - qualities, len(hrv))
        )

    def take_results(self, flushed: tuple[int, ...] = (0, 0, 0, 0, 0)) -> Analysis:
        peaks, beats, notices, hrv = map(np.frombuffer, self._kept, _KINDS)
        self._kept = [bytearray() for _ in _KINDS]
        return Analysis(
            Peaks(*self._clock(peaks)),
            _columns.beats(beats, self._clock),
            *_columns.notices(notices, self._clock),
            _columns.hrv(hrv, self._clock, self._rhythms.hrv if self._rhythms else None),
            flushed,
        )

    def _judge(self, found: Found | None, end: int | None = None) -> None:
        found = found or _NOTHING
        beats = found.beats
        if self._rhythms:
            _score(found, self._rhythms)
        if self._labeller:
            beats = self._labeller.label(beats, found.beat_features, self._finder.samples)
        results: Watched | tuple[Rows, Rows] = found.peaks, beats
        if self._monitor:
            results = self._monitor.watch(found.peaks, beats, found.windows, end)
        for kept, rows in zip(self._kept, results, strict=False):
            if len(rows):
                kept.extend(rows.tobytes())

    def _clock(self, rows: Rows) -> tuple[Floats, Floats]:
        needed = self._finder.resampler.inputs_needed(rows["sample"])
        reported = (np.minimum(self._start + needed, self.end) - 1) / self._fs
        start = self._start / self._fs
        time = start + (rows["position"] + TIME_OFFSET * FINE_STEPS) / _columns.FINE_RATE
        return np.minimum(np.maximum(time, start), reported), reported


def _score(found: Found, rhythms: Rhythms) -> None:
    if len(found.window_features):
        facts = found.windows["facts"][:, 0]
        measured = np.flatnonzero(facts["measured"])
        for name, scores in zip(SCORES, rhythms.vf.points(found.window_features).T, strict=True):
            facts[name][measured] = scores
    if len(found.rr_features):
        weighed = np.flatnonzero(found.beats["weighed"])
        found.beats["af"][weighed] = rhythms.af.points(found.rr_features)[:, 0]
