"""One unbroken run of a method: resample, scale, detect, and put the results in seconds."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ._methods import BEAT_ROW, PEAK_ROW, Method, Rows, Samples
from ._resample import Resampler
from ._scale import Scaler
from .core.features import FEATURES, NAMES
from .core.filters import TIME_OFFSET
from .core.reports import LABELS
from .core.units import FINE_STEPS, LONGEST_WAIT, MISSING, RATE
from .results import Analysis, Beats, Peaks

_CHUNK = 1 << 16  # samples worked on at once: few enough to stay in the processor's cache
_SHORTEST_GAP = 20  # samples; no method puts two peaks or two beats closer
_BACKLOG = LONGEST_WAIT // _SHORTEST_GAP + 2  # events from before a block that it may bring out
_FINE_RATE = RATE * FINE_STEPS
_LABELS = np.array(list(LABELS))


class Labeller(Protocol):
    """Replaces the labels that a method gives."""

    def listen(self, chunk: NDArray[np.float64]) -> None:
        """Take the input before the method does."""

    def label(self, beats: Rows, features: NDArray[np.int16], now: int) -> Rows:
        """Take new beats, and give those that are ready once the core has had `now` samples."""


class Stream:
    """`start` is the number of input samples that came before this run."""

    def __init__(
        self, method: Method, fs: float, units: str, labeller: Labeller | None, start: int = 0
    ) -> None:
        self._method = method
        self._labeller = labeller
        self._fs = fs
        self._start = start
        self._resampler = Resampler(fs, RATE)
        self._scaler = Scaler(units)
        self._state = np.zeros(method.state.itemsize, np.uint8)
        if labeller is None and "rules_only" in (method.state.names or ()):
            self._state.view(method.state)["rules_only"] = 1
        self._core_samples = 0
        self._peaks: list[bytes] = []
        self._beats: list[bytes] = []
        self.end = start

    @property
    def has_results(self) -> bool:
        return bool(self._peaks or self._beats)

    def feed(self, signal: NDArray[np.number]) -> None:
        for first in range(0, len(signal), _CHUNK):
            chunk = np.ascontiguousarray(signal[first : first + _CHUNK], dtype=np.float64)
            if self._labeller:
                self._labeller.listen(chunk)
            self._detect(self._scaler.process(self._resampler.process(chunk)))
        self.end += len(signal)

    def finish(self) -> Analysis:
        """Bring out what is still waiting for later samples. Nothing can be fed after this."""
        peaks, beats = len(self._peaks), len(self._beats)
        self._detect(self._scaler.process(self._resampler.finish()))
        self._detect(np.full(LONGEST_WAIT, MISSING, np.int32))
        return self.take_results(
            (_count(self._peaks[peaks:], PEAK_ROW), _count(self._beats[beats:], BEAT_ROW))
        )

    def take_results(self, flushed: tuple[int, int] = (0, 0)) -> Analysis:
        peaks, beats = _take(self._peaks, PEAK_ROW), _take(self._beats, BEAT_ROW)
        rr, mean_rr = (np.where(beats[name], beats[name], np.nan) for name in ("rr", "mean_rr"))
        return Analysis(
            Peaks(*self._times(peaks)),
            Beats(
                *self._times(beats),
                label=_LABELS[beats["label"]],
                rr=rr / _FINE_RATE,
                heart_rate=np.round(60 * _FINE_RATE / mean_rr, 1),
                qrs_width=beats["width"] / RATE,
            ),
            flushed,
        )

    def _detect(self, samples: Samples) -> None:
        room = len(samples) // _SHORTEST_GAP + _BACKLOG
        peaks = np.empty(room * PEAK_ROW.itemsize, np.uint8)
        beats = np.empty(room * BEAT_ROW.itemsize, np.uint8)
        features = np.empty(room * FEATURES.itemsize if self._labeller else 0, np.uint8)
        peak_count, beat_count = self._method.run(
            self._state, samples, self._core_samples, peaks, beats, features
        )
        self._core_samples += len(samples)
        if peak_count:
            self._peaks.append(peaks[: peak_count * PEAK_ROW.itemsize].tobytes())
        rows = np.frombuffer(beats.data, BEAT_ROW, beat_count)
        if self._labeller:
            matrix = np.ndarray((beat_count, len(NAMES)), np.int16, features)
            rows = self._labeller.label(rows, matrix, self._core_samples)
        if len(rows):
            self._beats.append(rows.tobytes())

    def _times(self, rows: Rows) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        inputs = np.minimum(self._start + self._resampler.inputs_needed(rows["sample"]), self.end)
        reported = (inputs - 1) / self._fs
        start = self._start / self._fs
        time = start + (rows["position"] + TIME_OFFSET * FINE_STEPS) / _FINE_RATE
        return np.minimum(np.maximum(time, start), reported), reported


def _count(kept: list[bytes], row: np.dtype[np.void]) -> int:
    return sum(map(len, kept)) // row.itemsize


def _take(kept: list[bytes], row: np.dtype[np.void]) -> Rows:
    rows = np.frombuffer(b"".join(kept), row)
    kept.clear()
    return rows
