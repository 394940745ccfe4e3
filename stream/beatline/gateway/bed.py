"""What is known of one patient at this moment."""

import time
from bisect import bisect
from collections import deque

import numpy as np

from beatline.core.base.units import RATE
from beatline.core.schema import Beat, Episode, Event, Quality
from beatline.engine.scaling import GAINS
from beatline.limits import Limits
from beatline.sources.devices.stall import PATIENCE
from beatline.sources.source import Block

from .ring import Ring
from .storage.records import Strip
from .trend import Trend

TECHNICAL = "lead_off", "no_signal", "unreadable"  # the states of the signal that are alarms
TECHNICAL_PRIORITY = "medium"  # an arrest would go unseen
STRIP = 10.0  # seconds, as on paper
_KEPT_BEATS = 64  # more than fit in a strip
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
        self.streams = 0  # so far; times start again with each
        self.beats: deque[Beat] = deque(maxlen=_KEPT_BEATS)
        self.ring, self._earlier = Ring(RATE), 0  # the samples of earlier streams
        self.begin(self.ring, "counts")

    def begin(self, ring: Ring, units: str) -> None:
        self._earlier, ring.taken_at = self.total, self.ring.taken_at
        self.ring, self.clock = ring, ring.clock
        self.fs = ring.fs
        self.units = "mV" if units in GAINS else units
        self._gain = GAINS.get(units, GAINS["mV"]) / GAINS["mV"]
        self.streams += 1
        self._in_vf = False
        self.beats.clear()
        self._pvcs.clear()

    @property
    def samples(self) -> int:
        """That have been analysed in this stream."""
        return self.ring.taken

    @property
    def total(self) -> int:
        """The same in all streams."""
        return self._earlier + self.samples

    @property
    def stream_time(self) -> float:
        """Of the last sample."""
        return max(self.samples - 1, 0) / self.fs

    @property
    def is_stale(self) -> bool:
        return time.monotonic() - self.ring.taken_at > PATIENCE

    @property
    def shows_beats(self) -> bool:
        return self.signal in ("good", "noisy", "unreadable") and not self._in_vf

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
        signal = self.ring.latest(count)
        return np.where(np.abs(signal) < _LARGEST, signal, np.nan) * self._gain

    def strip(self, until: float) -> Strip:
        """The ECG up to a stream time that has just passed."""
        later, length = max(self.samples - 1 - round(until * self.fs), 0), round(STRIP * self.fs)
        signal = self.latest(length + later)
        first = self.samples - len(signal)
        signal = signal[: max(len(signal) - later, 0)]
        return Strip(self.clock.origin + first / self.fs, self.fs, self.units, signal)
