"""What is known of one patient at this moment."""

import time
from bisect import bisect
from collections import deque

import numpy as np

from beatline.core.base.units import RATE
from beatline.engine.scaling import GAINS
from beatline.events import Beat, Episode, Event, Quality
from beatline.limits import Limits
from beatline.sources.devices.stall import PATIENCE
from beatline.sources.source import Block

from .inbox import WallClock
from .storage.records import Strip
from .trend import Trend

UNMONITORED = "lead_off", "no_signal"
UNMONITORED_PRIORITY = "medium"  # an arrest would go unseen
STRIP = 10.0  # seconds, as on paper
_KEPT = STRIP + 1
_KEPT_BEATS = 64  # more than fit in that
_STALE_RATE = 5.0  # seconds after the last beat at which its heart rate no longer holds
_LARGEST = 1e12  # a larger sample is lost
_MINUTE = 60.0  # seconds


class Bed:
    """It lasts for one admission. `after` is the number of the last event before that."""

    def __init__(self, id: str, admission: int = 0, after: int = 0) -> None:
        self.id, self.admission, self.after = id, admission, after
        self.name: str | None = None
        self.place: str | None = None  # what the ward calls this bed
        self.limits: Limits | None = None
        self.trend = Trend(admission)
        self._pvcs: deque[float] = deque()  # the stream times of the last minute's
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
        self._pvcs.clear()
        self._blocks.clear()

    @property
    def stream_time(self) -> float:
        """Of the last sample."""
        return (self.samples - 1) / self.fs if self.samples else 0.0

    @property
    def is_stale(self) -> bool:
        return bool(time.monotonic() - self.arrived > PATIENCE)

    @property
    def shows_beats(self) -> bool:
        return self.signal in ("good", "noisy") and not self._in_vf

    @property
    def pvcs_a_minute(self) -> int | None:
        if self.is_stale or not self.shows_beats:
            return None
        return len(self._pvcs) - bisect(self._pvcs, self.stream_time - _MINUTE)

    @property
    def heart_rate(self) -> float | None:
        """None rather than an old one."""
        if not self.beats or self.is_stale or not self.shows_beats:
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
            if event.label == "V":
                self._pvcs.append(event.time)
                while self._pvcs[0] < event.time - _MINUTE:
                    self._pvcs.popleft()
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
