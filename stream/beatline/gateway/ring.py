"""A stream's latest samples: those that wait for the detector, after those that it has had.

Python can write to one `Ring`. `Rings` serves a whole ward in one call.
"""

import math
import time
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numba import float64

from beatline.core.base.kernel import Array, Float64, Int64, Struct, kernel
from beatline.engine.compiler.entries import array_of, compiled_for
from beatline.sources.source import Block

from .table import INTEGERS, NO_SLOT, Integers, Record, Row, Table

KEPT = 11.0  # seconds before the samples of a turn: an event early in those needs its strip
_MOST_AT_ONCE = 5.0  # seconds of ECG in a turn, so that one patient's backlog delays no other
_CLOCK_ROUND = 10.0  # seconds in which some block is sure to have come without delay
_GROWTH = 1.5  # of a ward's samples when they are packed, so that this is seldom needed


class _ClockState(Struct):
    origin: Float64
    earliest: Float64
    round_end: Float64


class _RingState(Struct):
    fs: Float64
    start: Int64  # of its samples, among the ward's
    length: Int64
    written: Int64  # this and the next two count from the stream's start
    taken: Int64  # by the detector
    limit: Int64  # up to which may be written before the next turn
    most_at_once: Int64
    taken_at: Float64  # on the monotonic clock
    clock: _ClockState


class Blocks(NamedTuple):
    """Many, end to end. Block `i` lies from `bounds[i]` to `bounds[i + 1]`."""

    samples: Block
    bounds: Integers


class WallClock(Row):
    """`origin` is the time of day at a stream's time 0. It follows a device whose clock drifts."""

    def __init__(self) -> None:
        super().__init__(_ClockState)
        self.record["origin"] = time.time()
        self.reset()

    @property
    def origin(self) -> float:
        return float(self.record["origin"])

    def reset(self) -> None:
        self.record["earliest"], self.record["round_end"] = math.inf, -math.inf

    def note(self, arrival: float, stream_time: float) -> None:
        clock = self.record
        origin, earliest, round_end = clock.item()
        noted = _noted(origin, earliest, round_end, arrival, stream_time)
        clock["origin"], clock["earliest"], clock["round_end"] = noted


@kernel
def _noted(
    origin: float, earliest: float, round_end: float, arrival: float, stream_time: float
) -> tuple[float, float, float]:
    """A clock's new fields. No sample arrives early, so the least delayed one says the most."""
    earliest = min(earliest, arrival - stream_time)
    if round_end - 2 * _CLOCK_ROUND <= arrival < round_end:
        return min(origin, earliest), earliest, round_end
    return earliest, math.inf, arrival + _CLOCK_ROUND


class Ring(Row):
    """The stream's sample `n` lies at `samples[n % length]`."""

    def __init__(self, fs: float) -> None:
        self.fs, self.clock = fs, WallClock()
        clock, most = self.clock.record, round(_MOST_AT_ONCE * fs)
        super().__init__(_RingState)
        self.record["clock"], self.record["fs"], self.record["taken_at"] = clock, fs, -math.inf
        self.record["limit"] = self.record["most_at_once"] = most
        self.length = math.ceil(KEPT * fs) + most

    @cached_property
    def samples(self) -> Block:
        """Most rings get a part of the ward's before they need any of their own."""
        return np.empty(self.length)

    def move_to(self, record: Record) -> None:
        super().move_to(record)
        self.clock.move_to(record["clock"])

    @property
    def written(self) -> int:
        return int(self.record["written"])

    @property
    def taken(self) -> int:
        return int(self.record["taken"])

    @property
    def taken_at(self) -> float:
        return float(self.record["taken_at"])

    @taken_at.setter
    def taken_at(self, at: float) -> None:
        self.record["taken_at"] = at

    @property
    def waiting(self) -> int:
        return self.written - self.taken

    @property
    def room(self) -> int:
        return int(self.record["limit"]) - self.written

    def write(self, block: Block) -> None:
        """It must fit the `room`."""
        first = self.written % self.length
        head, tail = block[: self.length - first], block[self.length - first :]
        self.samples[first : first + len(head)], self.samples[: len(tail)] = head, tail
        self.record["written"] += len(block)

    def end_turn(self) -> None:
        """There is no more room until what waits has been taken."""
        self.record["limit"] = self.written

    def add_taken(self, block: Block) -> None:
        """For a detector that takes its samples elsewhere, in blocks of any length."""
        assert self.slot == NO_SLOT
        if (needed := math.ceil(KEPT * self.fs) + len(block)) > self.length:
            kept = self.latest(self.length)
            self.length, self.samples = needed, np.full(needed, np.nan)
            self.record["written"] -= len(kept)
            self.write(kept)
        self.write(block)
        self.record["taken"], self.taken_at = self.written, time.monotonic()

    def latest(self, count: int) -> Block:
        """Up to so many of those that have been taken."""
        count = min(count, self.taken, self.length - self.waiting)
        first = (self.taken - count) % self.length
        head = self.samples[first : first + count]
        return np.concatenate([head, self.samples[: count - len(head)]])


class Rings(Table[Ring]):
    """Those of the streams that are being analysed. Their samples lie end to end in one array."""

    def __init__(self) -> None:
        super().__init__(_RingState)
        self._samples: Block = np.empty(0)
        self._used = 0  # also by rings that have left since the last packing

    def add(self, row: Ring) -> None:
        if self._used + row.length > len(self._samples):
            needed = sum(ring.length for ring in (*self.rows.values(), row))
            self._samples, self._used = np.empty(round(_GROWTH * needed)), 0
            for ring in self.rows.values():
                self._place(ring)
        super().add(row)
        self._place(row)

    def remove(self, row: Ring) -> None:
        super().remove(row)
        row.samples = row.samples.copy()

    def write_blocks(self, slots: Integers, blocks: Blocks) -> Integers:
        """Each block that has just arrived goes to the ring in its slot, unless that is NO_SLOT.

        Give those for which there was no room. None overtakes one of them.
        """
        refused = np.empty(len(slots), np.int64)
        count = _write_blocks()(
            self.for_kernels, self._samples, slots, *blocks, time.time(), refused
        )
        return refused[:count]

    def take_waiting(self, slots: Integers) -> Blocks:
        """A block for each of the rings in these slots, which is empty if nothing waits."""
        bounds = np.zeros(len(slots) + 1, np.int64)
        np.cumsum((self.records["written"] - self.records["taken"])[slots], out=bounds[1:])
        blocks = Blocks(np.empty(bounds[-1]), bounds)
        _take_waiting()(self.for_kernels, self._samples, slots, *blocks, time.monotonic())
        return blocks

    def _place(self, ring: Ring) -> None:
        start, self._used = self._used, self._used + ring.length
        filled = ring.samples[: ring.written]  # so a new ring's memory is not touched yet
        ring.samples = self._samples[start : self._used]
        ring.samples[: len(filled)] = filled
        ring.record["start"], ring.record["length"] = start, ring.length


_SLOTS_AND_BLOCKS = array_of(_RingState), array_of(float), INTEGERS, array_of(float), INTEGERS


@compiled_for(*_SLOTS_AND_BLOCKS, float64, INTEGERS)
def _write_blocks(
    rings: Array[_RingState],
    kept: Block,
    slots: Integers,
    samples: Block,
    bounds: Integers,
    arrival: float,
    refused: Integers,
) -> int:
    count = 0
    for i in range(len(slots)):
        if slots[i] == NO_SLOT:
            continue
        ring = rings[slots[i]]
        if ring.written + bounds[i + 1] - bounds[i] > ring.limit:
            ring.limit, refused[count] = ring.written, i
            count += 1
            continue
        own = kept[ring.start : ring.start + ring.length]
        place = ring.written % ring.length
        for sample in range(bounds[i], bounds[i + 1]):
            own[place] = samples[sample]
            place = place + 1 if place + 1 < len(own) else 0
        ring.written += bounds[i + 1] - bounds[i]
        clock = ring.clock
        clock.origin, clock.earliest, clock.round_end = _noted(
            clock.origin, clock.earliest, clock.round_end, arrival, (ring.written - 1) / ring.fs
        )
    return count


@compiled_for(*_SLOTS_AND_BLOCKS, float64)
def _take_waiting(
    rings: Array[_RingState],
    kept: Block,
    slots: Integers,
    samples: Block,
    bounds: Integers,
    now: float,
) -> None:
    for i in range(len(slots)):
        ring = rings[slots[i]]
        own = kept[ring.start : ring.start + ring.length]
        place = ring.taken % ring.length
        for sample in range(bounds[i], bounds[i + 1]):
            samples[sample] = own[place]
            place = place + 1 if place + 1 < len(own) else 0
        if ring.written > ring.taken:
            ring.taken, ring.taken_at = ring.written, now
        ring.limit = ring.taken + ring.most_at_once
