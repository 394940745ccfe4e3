"""Song and others' (2005) method as a stream. Its events come 2.8 to 5.7 s after their wave."""

from collections import deque
from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from beatline.core.base.reports import RATE_INTERVALS
from beatline.core.schema import Beat, Episode, Event, Peak
from beatline.engine.columns import Findings, from_events
from beatline.engine.methods import Method
from beatline.engine.models import BoundModel, FeatureSet
from beatline.engine.resampling import Floats, Resampler
from beatline.engine.scaling import GAINS, check_calibrated

from .method import (
    APC,
    CLASSES,
    HOP,
    LONGEST_BURST,
    NAMES,
    NSR,
    OTHER,
    PVC,
    SONG,
    VERSION,
    VF,
    WaveFinder,
    Waves,
)
from .wavelets import RATE

_LABELS = {NSR: "N", APC: "S", PVC: "V", OTHER: "Q"}
# Ours, for `sustained`: the VF waves in a row that start a VF, and the others that end it. With
# fewer, DS1's couplets and noise start one, and the odd missed wave cuts a true one to pieces.
_TO_START, _TO_END = 8, 4
# For a run of each class: its episode, the priority, and the waves that it takes.
_RUNS = {
    APC: ("svt", "medium", LONGEST_BURST + 1),
    PVC: ("vt", "high", LONGEST_BURST + 1),
    VF: ("vf", "high", 1),
}


class Frames:
    """Cuts a signal of any rate into hops at 360 Hz, and finds their waves."""

    def __init__(self, fs: float, units: str) -> None:
        self.resampler = Resampler(fs, RATE)
        self.samples = 0  # at 360 Hz, in the hops so far
        self._gain = GAINS[units] / GAINS["mV"]
        self._wave_finder = WaveFinder()
        self._waiting = np.empty(0)

    def feed(self, signal: NDArray[np.number]) -> Iterator[Waves]:
        return self._cut(self.resampler.process(np.ascontiguousarray(signal, dtype=np.float64)))

    def finish(self) -> Iterator[Waves]:
        return self._cut(np.append(self.resampler.finish(), np.full(2 * HOP, np.nan)))

    def _cut(self, samples: Floats) -> Iterator[Waves]:
        with np.errstate(over="ignore"):
            self._waiting = np.concatenate([self._waiting, samples * self._gain])
        while len(self._waiting) >= HOP:
            hop, self._waiting = self._waiting[:HOP], self._waiting[HOP:]
            self.samples += HOP
            yield self._wave_finder.take(hop)


class VfSwitch:
    """Turns on after so many VF waves in a row, and off after so many others."""

    def __init__(self, to_start: int, to_end: int) -> None:
        self._needed = to_start, to_end
        self.reset()

    def reset(self) -> None:
        self.on, self._against = False, 0
        self.since = 0.0  # the time of the first wave that spoke for a change

    def take(self, is_vf: bool, time: float) -> None:
        self._against = 0 if is_vf == self.on else self._against + 1
        if self._against == 1:
            self.since = time
        if self._against == self._needed[self.on]:
            self.on, self._against = not self.on, 0


class SongStream:
    """`start` is the number of input samples that came before this run.

    The thesis judges each wave alone. With `sustained`, only a run of VF waves is a VF.
    """

    def __init__(
        self, classifier: BoundModel, fs: float, units: str, start: int, sustained: bool
    ) -> None:
        check_calibrated(SONG, units)
        self._classifier = classifier
        self._vf = VfSwitch(_TO_START, _TO_END) if sustained else VfSwitch(1, 1)
        self._frames = Frames(fs, units)
        self._fs = fs
        self._start = self.end = start
        self._events: list[Event] = []
        self._times: deque[float] = deque(maxlen=RATE_INTERVALS + 1)  # of the last beats
        self._kind, self._run = NSR, 0
        self._first = self._last = 0.0  # the times of the run's waves

    def feed(self, signal: NDArray[np.number]) -> None:
        self.end += len(signal)
        for waves in self._frames.feed(signal):
            self._report(waves)

    def push(self, signal: NDArray[np.number]) -> list[Event]:
        self.feed(signal)
        events, self._events = self._events, []
        return from_events(events, []).events() if events else []

    def finish(self) -> Findings:
        pushed, self._events = self._events, []
        for waves in self._frames.finish():
            self._report(waves)
        self._end_run(self._now(), "interrupted")
        return from_events(pushed, self._events)

    def _now(self) -> float:
        needed = self._frames.resampler.inputs_needed(self._frames.samples - 1)
        return float(min(self._start + needed, self.end) - 1) / self._fs

    def _report(self, waves: Waves) -> None:
        now = self._now()
        if not len(waves.positions):
            self._vf.reset()
            self._end_run(now, "interrupted")
            return
        margins = self._classifier.margins(waves.features)
        are_vf = (margins.argmax(axis=1) == VF).tolist()
        beat_kinds = np.where(np.arange(len(CLASSES)) == VF, -np.inf, margins).argmax(1).tolist()
        times = np.minimum(self._start / self._fs + waves.positions / RATE, now).tolist()
        for is_vf, beat_kind, time, follows, width in zip(
            are_vf, beat_kinds, times, waves.follows, waves.widths, strict=True
        ):
            if not follows:
                self._vf.reset()
            self._vf.take(is_vf, time)
            kind = VF if self._vf.on else beat_kind
            if kind != self._kind or not follows:
                self._end_run(now, "end" if follows else "interrupted")
            self._extend_run(kind, time, now)
            if kind == VF or not follows:
                self._times.clear()
            if kind != VF:
                self._events += Peak(time, now), self._beat(_LABELS[kind], time, float(width), now)

    def _beat(self, label: str, time: float, width: float, now: float) -> Beat:
        self._times.append(time)
        if len(self._times) == 1:
            return Beat(time, now, label, None, None, width)
        rate = round(60 * (len(self._times) - 1) / (time - self._times[0]), 1)
        return Beat(time, now, label, time - self._times[-2], rate, width)

    def _extend_run(self, kind: int, time: float, now: float) -> None:
        if not self._run:
            self._first = self._vf.since if kind == VF else time
        self._kind, self._run, self._last = kind, self._run + 1, time
        if kind in _RUNS and self._run == _RUNS[kind][2]:
            self._events.append(Episode(self._first, now, _RUNS[kind][0], "start", _RUNS[kind][1]))

    def _end_run(self, now: float, state: str) -> None:
        if self._kind in _RUNS and self._run >= _RUNS[self._kind][2]:
            name, priority, _ = _RUNS[self._kind]
            self._events.append(Episode(self._last, now, name, state, priority))
        self._run = 0


_FEATURES = FeatureSet(SONG, NAMES, VERSION, (len(CLASSES),))
METHOD = Method(own_model=_FEATURES, start_run=partial(SongStream, sustained=False))
SUSTAINED_METHOD = Method(own_model=_FEATURES, start_run=partial(SongStream, sustained=True))
