"""What is known of one patient at this moment."""

import time
from collections import deque
from typing import NamedTuple

import numpy as np

from beatline.core.base.units import RATE
from beatline.engine.scaling import GAINS
from beatline.events import Beat, Episode, Event, Quality
from beatline.sources.devices.stall import PATIENCE
from beatline.sources.source import Block

from .inbox import WallClock

STRIP = 10.0  # seconds, as on paper
_KEPT = STRIP + 1
_KEPT_BEATS = 64  # more than fit in that
_STALE_RATE = 5.0  # seconds after the last beat at which its heart rate no longer holds
_LARGEST = 1e12  # a larger sample is lost


class Strip(NamedTuple):
    start: float  # the time of day
    fs: float
    units: str  # mV or counts
    samples: Block  # NaN where lost


class Bed:
    def __init__(self, id: str, name: str | None = None) -> None:
        self.id, self.name = id, name
        self.signal = "waiting"  # or a state of quality
        self.arrived = -np.inf  # on the monotonic clock
        self.streams = 0  # so far; times start again with each
        self.total = 0  # samples in them all
        self.beats: deque[Beat] = deque(maxlen=_KEPT_BEATS)
        self._blocks: deque[Block] = deque()
        self.begin(RATE, "counts", WallClock())

    def begin(self, fs: float, units: str, clock: WallClock) -> None:
        self.fs, self.clock = fs, clock
        self.units = "mV" if units in GAINS else units
        self._gain = GAINS.get(units, GAINS["mV"]) / GAINS["mV"]
        self.streams += 1
        self.samples = self._kept = 0
        self._in_vf = False
        self.beats.clear()
        self._blocks.clear()

    @property
    def stream_time(self) -> float:
        """Of the last sample."""
        return (self.samples - 1) / self.fs if self.samples else 0.0

    @property
    def is_stale(self) -> bool:
        return bool(time.monotonic() - self.arrived > PATIENCE)

    @property
    def heart_rate(self) -> float | None:
        """None rather than an old one."""
        if not self.beats or self._in_vf or self.is_stale or self.signal not in ("good", "noisy"):
            return None
        beat = self.beats[-1]
        return beat.heart_rate if self.stream_time - beat.time < _STALE_RATE else None

    def add(self, block: Block) -> None:
        self.arrived = time.monotonic()
        self.samples += len(block)
        self.total += len(block)
        self._kept += len(block)
        self._blocks.append(block)
        # The newest may be long, and an event early in it needs the seconds before.
        while self._kept - len(block) - len(self._blocks[0]) > _KEPT * self.fs:
            self._kept -= len(self._blocks.popleft())

    def note(self, event: Event) -> None:
        if isinstance(event, Beat):
            self.beats.append(event)
        elif isinstance(event, Quality):
            self.signal = event.state
        elif isinstance(event, Episode) and event.name == "vf":
            self._in_vf = event.state == "start"

    def latest(self, count: int) -> Block:
        """Up to so many samples, in `units`."""
        blocks, missing = [np.empty(0)], count
        for block in reversed(self._blocks):
            if missing <= 0:
                break
            blocks.append(block[-missing:])
            missing -= len(block)
        signal = np.concatenate(blocks[::-1])
        return np.where(np.abs(signal) < _LARGEST, signal, np.nan) * self._gain

    def strip(self, until: float) -> Strip:
        """The ECG up to a stream time that has just passed."""
        later, length = max(self.samples - 1 - round(until * self.fs), 0), round(STRIP * self.fs)
        signal = self.latest(length + later)
        first = self.samples - len(signal)
        signal = signal[: max(len(signal) - later, 0)]
        return Strip(self.clock.origin + first / self.fs, self.fs, self.units, signal)
