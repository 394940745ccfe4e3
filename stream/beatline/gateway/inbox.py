"""One patient's samples, from their arrival until the detector takes them."""

import math
import time
from collections import deque

import numpy as np

from beatline.sources.source import Block

WORKSPACE = 120.0  # seconds of ECG that may wait
_MOST_AT_ONCE = 5.0  # seconds of ECG in a turn, so that one patient's backlog delays no other
_CLOCK_ROUND = 10.0  # seconds in which some block is sure to have come without delay
_NOTHING = np.empty(0)


class WallClock:
    """The time of day at a stream's time 0. It follows a device whose clock drifts."""

    __slots__ = "_earliest", "_round_end", "origin"

    def __init__(self) -> None:
        self.origin = time.time()
        self.reset()

    def reset(self) -> None:
        self._earliest, self._round_end = math.inf, -math.inf

    def note(self, arrival: float, stream_time: float) -> None:
        """No sample arrives before it is taken, so the least delayed one says the most."""
        self._earliest = min(self._earliest, arrival - stream_time)
        self.origin = min(self.origin, self._earliest)
        if arrival >= self._round_end or arrival < self._round_end - 2 * _CLOCK_ROUND:
            self.origin = self._earliest
            self._earliest, self._round_end = math.inf, arrival + _CLOCK_ROUND


class Inbox:
    """One thread may put while another takes. `lead` tells the device, and its lead if any."""

    __slots__ = "_put", "clock", "fs", "is_closed", "items", "lead", "taken", "units"

    def __init__(self, fs: float, units: str, lead: str = "") -> None:
        self.fs, self.units, self.lead = fs, units, lead
        self.clock = WallClock()
        self.items: deque[tuple[Block, float]] = deque()  # with its arrival, or NaN for a break
        self.is_closed = False
        self.taken = self._put = 0

    @property
    def is_full(self) -> bool:
        return self._put - self.taken > WORKSPACE * self.fs

    def put(self, block: Block) -> None:
        self._put += len(block)
        self.items.append((block, time.time()))

    def put_break(self, seconds: float) -> None:
        """Missing samples, after which the time of day is found afresh."""
        block = np.full(round(seconds * self.fs), np.nan)
        self._put += len(block)
        self.items.append((block, math.nan))

    def take(self) -> Block:
        items, most = self.items, round(_MOST_AT_ONCE * self.fs)
        if not items:
            return _NOTHING
        block, arrival = items.popleft()
        if math.isnan(arrival):
            self.clock.reset()
            self.taken += len(block)
            return block
        blocks, count = [block], len(block)
        while items and count < most and not math.isnan(items[0][1]):
            block, arrival = items.popleft()
            blocks.append(block)
            count += len(block)
        self.clock.note(arrival, (self.taken + count - 1) / self.fs)
        block = block if len(blocks) == 1 else np.concatenate(blocks)
        if count > most:
            items.appendleft((block[most:], arrival))
            block = block[:most]
        self.taken += len(block)
        return block
