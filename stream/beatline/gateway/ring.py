"""A stream's latest samples: those that wait for the detector, after those that it has had.

Python can write to one ring. `write_blocks` and `take_waiting` serve a whole ward in one call.
"""

import math
import time
from ctypes import Structure, addressof, c_double, c_int64
from typing import Any as Record
from typing import NamedTuple

import numpy as np
from numba import float64

from beatline.core.base.kernel import kernel
from beatline.engine.compiler.entries import array_of, compiled_for
from beatline.sources.source import Block

from .addresses import INTEGERS, Integers, floats_at, structure_at

KEPT = 11.0  # seconds before the samples of a turn: an event early in those needs its strip
_MOST_AT_ONCE = 5.0  # seconds of ECG in a turn, so that one patient's backlog delays no other
_CLOCK_ROUND = 10.0  # seconds in which some block is sure to have come without delay


class Blocks(NamedTuple):
    """Many, end to end. Block `i` lies from `bounds[i]` to `bounds[i + 1]`."""

    samples: Block
    bounds: Integers


class WallClock(Structure):
    """`origin` is the time of day at a stream's time 0. It follows a device whose clock drifts."""

    _fields_ = ("origin", c_double), ("earliest", c_double), ("round_end", c_double)

    def __init__(self) -> None:
        self.origin = time.time()
        self.reset()

    def reset(self) -> None:
        self.earliest, self.round_end = math.inf, -math.inf

    def note(self, arrival: float, stream_time: float) -> None:
        _note_arrival(self, arrival, stream_time)


@kernel
def _note_arrival(clock: Record, arrival: float, stream_time: float) -> None:
    """No sample arrives before it is taken, so the least delayed one says the most."""
    clock.earliest = min(clock.earliest, arrival - stream_time)
    clock.origin = min(clock.origin, clock.earliest)
    if arrival >= clock.round_end or arrival < clock.round_end - 2 * _CLOCK_ROUND:
        clock.origin = clock.earliest
        clock.earliest, clock.round_end = math.inf, arrival + _CLOCK_ROUND


class Ring(Structure):
    """The stream's sample `n` lies at `n % size`."""

    _fields_ = (
        ("fs", c_double),
        ("memory", c_int64),  # the address of the samples
        ("size", c_int64),
        ("written", c_int64),  # this and the next two count from the stream's start
        ("taken", c_int64),  # by the detector
        ("limit", c_int64),  # up to which may be written before the next turn
        ("most_at_once", c_int64),
        ("taken_at", c_double),  # on the monotonic clock
        ("clock", WallClock),
    )

    def __init__(self, fs: float) -> None:
        self.fs, self.clock, self.taken_at = fs, WallClock(), -math.inf
        self.limit = self.most_at_once = round(_MOST_AT_ONCE * fs)
        self.address = addressof(self)
        self._allocate(self.most_at_once)

    @property
    def waiting(self) -> int:
        return int(self.written - self.taken)

    @property
    def room(self) -> int:
        return int(self.limit - self.written)

    def write(self, block: Block) -> None:
        """It must fit the `room`."""
        first = self.written % self.size
        head, tail = block[: self.size - first], block[self.size - first :]
        self._samples[first : first + len(head)], self._samples[: len(tail)] = head, tail
        self.written += len(block)

    def end_turn(self) -> None:
        """There is no more room until what waits has been taken."""
        self.limit = self.written

    def add_taken(self, block: Block) -> None:
        """For a detector that takes its samples elsewhere, in blocks of any length."""
        if len(block) + KEPT * self.fs > self.size:
            kept = self.latest(self.size)
            self._allocate(len(block))
            self.written -= len(kept)
            self.write(kept)
        self.write(block)
        self.taken, self.taken_at = self.written, time.monotonic()

    def latest(self, count: int) -> Block:
        """Up to so many of those that have been taken."""
        count = min(count, self.taken, self.size - self.waiting)
        first = (self.taken - count) % self.size
        head = self._samples[first : first + count]
        return np.concatenate([head, self._samples[: count - len(head)]])

    def _allocate(self, longest_block: int) -> None:
        self._samples = np.full(math.ceil(KEPT * self.fs) + longest_block, np.nan)
        self.memory, self.size = self._samples.ctypes.data, len(self._samples)


_ring_at = structure_at(Ring)


def write_blocks(rings: Integers, blocks: Blocks) -> Integers:
    """Each block that has just arrived goes to the ring at its address, unless that is 0.

    Give those for which there was no room. None overtakes one of them.
    """
    refused = np.empty(len(rings), np.int64)
    return refused[: _write_blocks()(rings, *blocks, time.time(), refused)]


def take_waiting(rings: Integers) -> Blocks:
    """A block for each of the rings at these addresses, which is empty if nothing waits."""
    bounds = np.zeros(len(rings) + 1, np.int64)
    _count_waiting()(rings, bounds)
    blocks = Blocks(np.empty(bounds[-1]), bounds)
    _take_waiting()(rings, *blocks, time.monotonic())
    return blocks


@compiled_for(INTEGERS, array_of(float), INTEGERS, float64, INTEGERS)
def _write_blocks(
    rings: Integers, samples: Block, bounds: Integers, arrival: float, refused: Integers
) -> int:
    count = 0
    for i in range(len(rings)):
        if not rings[i]:
            continue
        ring = _ring_at(rings[i])
        if ring.written + bounds[i + 1] - bounds[i] > ring.limit:
            ring.limit, refused[count] = ring.written, i
            count += 1
            continue
        memory, place = floats_at(ring.memory), ring.written % ring.size
        for sample in range(bounds[i], bounds[i + 1]):
            memory[place] = samples[sample]
            place = place + 1 if place + 1 < ring.size else 0
        ring.written += bounds[i + 1] - bounds[i]
        _note_arrival(ring.clock, arrival, (ring.written - 1) / ring.fs)
    return count


@compiled_for(INTEGERS, INTEGERS)
def _count_waiting(rings: Integers, bounds: Integers) -> None:
    for i in range(len(rings)):
        ring = _ring_at(rings[i])
        bounds[i + 1] = bounds[i] + ring.written - ring.taken


@compiled_for(INTEGERS, array_of(float), INTEGERS, float64)
def _take_waiting(rings: Integers, samples: Block, bounds: Integers, now: float) -> None:
    for i in range(len(rings)):
        ring = _ring_at(rings[i])
        memory, place = floats_at(ring.memory), ring.taken % ring.size
        for sample in range(bounds[i], bounds[i + 1]):
            samples[sample] = memory[place]
            place = place + 1 if place + 1 < ring.size else 0
        if ring.written > ring.taken:
            ring.taken, ring.taken_at = ring.written, now
        ring.limit = ring.taken + ring.most_at_once
