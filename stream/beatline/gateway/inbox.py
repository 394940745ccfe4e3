"""One patient's samples, from their arrival until there is room for them in their ring."""

import math
import time
from collections import deque

import numpy as np

from beatline.sources.source import Block

from .ring import Ring

WORKSPACE = 120.0  # seconds of ECG that may wait


class Inbox:
    """One thread may put while another fills. `lead` tells the device, and its lead if any."""

    __slots__ = "_moved", "_put", "fs", "is_closed", "items", "lead", "ring", "units"

    def __init__(self, fs: float, units: str, lead: str = "") -> None:
        self.fs, self.units, self.lead = fs, units, lead
        self.ring = Ring(fs)
        self.items: deque[tuple[Block, float]] = deque()  # with its arrival, or NaN for a break
        self.is_closed = False
        self._moved = self._put = 0

    @property
    def is_empty(self) -> bool:
        return not (self.items or self.ring.waiting)

    @property
    def is_full(self) -> bool:
        return self._put - self._moved + self.ring.waiting > WORKSPACE * self.fs

    def put(self, block: Block) -> None:
        self._put += len(block)
        self.items.append((block, time.time()))

    def put_break(self, seconds: float) -> None:
        """Missing samples, after which the time of day is found afresh."""
        block = np.full(round(seconds * self.fs), np.nan)
        self._put += len(block)
        self.items.append((block, math.nan))

    def fill_ring(self) -> None:
        items, ring = self.items, self.ring
        while items and (room := ring.room):
            block, arrival = items.popleft()
            if is_break := math.isnan(arrival):
                ring.clock.reset()
            else:
                ring.clock.note(arrival, (ring.written + len(block) - 1) / self.fs)
            if len(block) > room:
                items.appendleft((block[room:], arrival))
                block = block[:room]
            ring.write(block)
            self._moved += len(block)
            if is_break:  # the events before it go by the clock as it was
                ring.end_turn()
