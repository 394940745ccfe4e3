"""Packets of one size with a counter: find them, keep in step, and tell how many were lost."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from beatline.sources.leads import choose_lead
from beatline.sources.request import Found, Request
from beatline.sources.source import Block

Frames: TypeAlias = NDArray[np.uint8]  # a row for each packet
Integers: TypeAlias = NDArray[np.int64]

_PROOF = 12  # packets in a row, for a stream to be taken as this protocol
_LOOK = 1 << 13  # bytes searched for them
_BATCH = 1 << 12  # packets or positions tested at once, so that damage costs no more than this


@dataclass(frozen=True)
class Framing:
    size: int
    is_sound: Callable[[Frames], NDArray[np.bool_]]
    counter: Callable[[Frames], Integers]
    values: Callable[[Frames], Block]  # a column for each channel
    modulus: int = 256
    lock: int = 2  # packets in step, before the first of them is trusted
    may_stall: bool = False  # whether the counter sometimes stands still

    def follows(self, before: Integers, after: Integers) -> NDArray[np.bool_]:
        steps = (after - before) % self.modulus
        return np.asarray((steps == 1) | ((steps == 0) & self.may_stall))

    def find_run(self, data: NDArray[np.uint8], length: int) -> int | None:
        """The first position at which that many packets follow each other."""
        count = len(data) - length * self.size + 1
        if count < 1:
            return None
        windows = sliding_window_view(data, self.size)
        starts = np.flatnonzero(self.is_sound(windows[:count]))
        for offset in range(self.size, length * self.size, self.size):
            before, after = windows[starts + offset - self.size], windows[starts + offset]
            in_step = self.follows(self.counter(before), self.counter(after))
            starts = starts[self.is_sound(after) & in_step]
        return int(starts[0]) if len(starts) else None


def first_values(head: bytes, framings: Iterable[Framing]) -> tuple[Framing, Block] | None:
    """The first framing that fits, with its channels as far as they are unbroken."""
    data = np.frombuffer(head[:_LOOK], np.uint8)
    for framing in framings:
        if (start := framing.find_run(data, _PROOF)) is not None:
            frames = _rows(data[start:], framing.size)
            return framing, framing.values(
                frames[np.logical_and.accumulate(framing.is_sound(frames))]
            )
    return None


def frame_reader(
    head: bytes, request: Request, framings: Iterable[Framing], found: Found
) -> "FrameReader | None":
    if not (first := first_values(head, framings)):
        return None
    framing, values = first
    names = [f"CH{number + 1}" for number in range(values.shape[1])]
    lead = choose_lead(names, request.options.lead, request.name)
    return FrameReader(framing, lead, replace(found, lead=names[lead], others=len(names) - 1))


def _rows(data: NDArray[np.uint8], size: int) -> Frames:
    return data[: len(data) // size * size].reshape(-1, size)


class FrameReader:
    """A packet waits for the next, which shows whether it lost a byte."""

    def __init__(self, framing: Framing, lead: int, found: Found) -> None:
        self.found = found
        self._framing, self._lead = framing, lead
        self._restart()

    def _restart(self) -> None:
        self._data = np.empty(0, np.uint8)
        self._last: int | None = None  # the counter of the last packet that was taken
        self._skipped = 0  # bytes since then
        self._locked = False

    def feed(self, data: bytes) -> Block:
        self._data = np.concatenate([self._data, np.frombuffer(data, np.uint8)])
        size, blocks = self._framing.size, [np.empty(0)]
        while (self._locked or self._lock()) and len(self._data) >= 2 * size:
            frames = _rows(self._data[: _BATCH * size], size)
            counters = self._framing.counter(frames)
            sound = self._framing.is_sound(frames[1:])
            trouble = np.flatnonzero(~(sound & self._framing.follows(counters[:-1], counters[1:])))
            if not len(trouble):
                blocks.append(self._take(frames[:-1]))
                continue
            blocks.append(self._take(frames[: trouble[0] + sound[trouble[0]]]))
            self._locked = False
        return np.concatenate(blocks)

    def finish(self) -> Block:
        block = self._take(_rows(self._data, self._framing.size)[: int(self._locked)])
        self._restart()
        return block

    def _lock(self) -> bool:
        needed = self._framing.lock * self._framing.size
        while not self._locked and len(self._data) >= needed:
            searched = self._data[: _BATCH // 16 + needed]
            start = self._framing.find_run(searched, self._framing.lock)
            self._locked = start is not None
            skipped = len(searched) - needed + 1 if start is None else start
            self._data, self._skipped = self._data[skipped:], self._skipped + skipped
        return self._locked

    def _take(self, frames: Frames) -> Block:
        if not len(frames):
            return np.empty(0)
        framing, missing = self._framing, 0
        first, last = framing.counter(frames[[0, -1]]).tolist()
        if self._last is not None:
            stalled = framing.may_stall and first == self._last
            passed = round(self._skipped / framing.size)
            missing = passed if stalled else (first - self._last - 1) % framing.modulus
            missing += max(round((passed - missing) / framing.modulus), 0) * framing.modulus
        self._data, self._last, self._skipped = self._data[frames.size :], last, 0
        return np.concatenate([np.full(missing, np.nan), framing.values(frames)[:, self._lead]])


def big_endian(frames: Frames, first: int, count: int, size: int) -> Integers:
    """`count` unsigned numbers of `size` bytes from each packet."""
    parts = frames[:, first : first + count * size].reshape(len(frames), count, size)
    return np.asarray(parts.astype(np.int64) @ (256 ** np.arange(size)[::-1]))


def byte(frames: Frames, position: int) -> Integers:
    return frames[:, position].astype(np.int64)


def build(template: bytes, samples: Block, first: int, counter_at: int) -> Frames:
    """A copy of `template` for each sample, with its counter."""
    frames = np.tile(np.frombuffer(template, np.uint8), (len(samples), 1))
    frames[:, counter_at] = (first + np.arange(len(samples))) % 256
    return frames


def put(frames: Frames, first: int, size: int, numbers: Integers) -> None:
    """Big-endian."""
    frames[:, first : first + size] = numbers[:, None] >> 8 * np.arange(size)[::-1] & 0xFF


def sent(frames: Frames, samples: Block) -> bytes:
    """A missing sample is a packet that never arrives."""
    return frames[~np.isnan(samples)].tobytes()
