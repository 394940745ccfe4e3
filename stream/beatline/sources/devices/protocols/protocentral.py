"""ProtoCentral's OpenView: 0A FA, the payload's length and type, the payload, and 00 0B."""

import math
import struct
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beatline.sources.leads import choose_lead
from beatline.sources.request import Found, Request
from beatline.sources.source import Block

from .protocol import Protocol, Reader, to_counts

_SYNC, _END = bytes.fromhex("0afa"), bytes.fromhex("000b")
_HEADER = struct.Struct("<2sHB")
_WRAPPING = _HEADER.size + len(_END)
_LONGEST = 255  # bytes of payload; a longer one is damage
_PROOF = 4  # packets
_TELLING = 48  # packets, to tell boards that send one kind apart by their values
_LOOK = 1 << 13  # bytes searched for them
_SAMPLE_RANGE = 1 << 17  # either way, of a MAX3000x's 18 bits
_TAG_BITS, _MOST_TAGS = 6, 3  # under a MAX30003's sample, and the patterns that they usually take
_FEWEST_VALUES = 8  # that show that the signal moves
_SMOOTH = 2000  # counts a step, at most, in 16 bits that are a signal and not its lowest digits


class _Board(NamedTuple):
    name: str
    fs: float
    ecg: struct.Struct  # at the payload's start
    sample: Callable[[int], int] = lambda number: number


_INT16, _INT32 = struct.Struct("<h"), struct.Struct("<i")
_ADS1292R = _Board("ADS1292R", 125, _INT16)
_MAX30001 = _Board("MAX30001", 128, _INT32)
_MAX30003 = _Board("MAX30003", 128, _INT32, lambda word: word >> _TAG_BITS)
# The maker's earlier library sent a sample's last two bits apart from the other 16.
_EARLY_MAX30003 = _MAX30003._replace(sample=lambda word: word >> 16 << 2 | word & 3)
_HEALTHY_PI_4 = _Board("HealthyPi v4", 125, _INT16)
_HEALTHY_PI_5 = _Board("HealthyPi 5", 128, _INT32)


def _which_max(words: NDArray[np.int64]) -> _Board:
    """In doubt it is a MAX30001: read as one, the others differ only in their gain."""
    moves = len(set(words.tolist())) >= _FEWEST_VALUES
    if not np.any(words & 0xFFFC) and np.any(words >> 16):
        return _EARLY_MAX30003
    has_tags = moves and len(set((words % (1 << _TAG_BITS)).tolist())) <= _MOST_TAGS
    return _MAX30003 if has_tags or np.abs(words).max() > _SAMPLE_RANGE else _MAX30001


def _which_healthy_pi(words: NDArray[np.int64]) -> _Board:
    """A v4 has its respiration in the upper half. In a 5 that changes only by a carry."""
    steps = np.diff(words)
    lower_steps = steps.astype(np.int16).astype(int)
    if np.array_equal(steps, lower_steps):  # small values are the same either way
        return _HEALTHY_PI_5 if np.abs(words).max() > 1 << 15 else _HEALTHY_PI_4
    return _HEALTHY_PI_4 if 0 < np.abs(lower_steps).mean() < _SMOOTH else _HEALTHY_PI_5


# By the payload's type and length.
_BOARDS: dict[tuple[int, int], _Board | Callable[[NDArray[np.int64]], _Board]] = {
    (2, 8): _ADS1292R,
    (2, 9): _ADS1292R,
    (2, 12): _which_max,
    (2, 20): _which_healthy_pi,
    (2, 22): _HEALTHY_PI_5,
    (3, 50): _HEALTHY_PI_5._replace(ecg=struct.Struct("<8i")),
}


def _packets(data: bytes) -> Iterator[tuple[int, tuple[int, int] | None]]:
    """Each one's position and kind. Last comes where the unfinished bytes begin, with None."""
    position = 0
    while (start := data.find(_SYNC, position)) >= 0 and start + _HEADER.size <= len(data):
        _, length, kind = _HEADER.unpack_from(data, start)
        end = start + length + _WRAPPING
        if length <= _LONGEST and end > len(data):
            break
        is_sound = length <= _LONGEST and data.endswith(_END, 0, end)
        if is_sound:
            yield start, (kind, length)
        position = end if is_sound else start + 1
    yield start if start >= 0 else max(len(data) - 1, position), None


class _Reader:
    """There is no counter, so the bytes that are passed over tell how many samples were lost."""

    def __init__(self, kind: tuple[int, int], board: _Board) -> None:
        self._kind, self._board = kind, board
        self.found = Found(f"protocentral {self._board.name}", "ECG", self._board.fs)
        self._unfinished, self._skipped, self._has_begun = b"", 0, False

    def feed(self, data: bytes) -> Block:
        data, position = self._unfinished + data, 0
        samples: list[float] = []
        for start, kind in _packets(data):
            self._skipped += start - position
            position = start + (kind[1] + _WRAPPING if kind else 0)
            if kind == self._kind:
                values = self._board.ecg.unpack_from(data, start + _HEADER.size)
                lost = round(self._skipped / (position - start)) if self._has_begun else 0
                samples += [math.nan] * lost * len(values) + list(map(self._board.sample, values))
                self._skipped, self._has_begun = 0, True
        self._unfinished = data[position:]
        return np.array(samples, float)

    def finish(self) -> Block:
        self._unfinished, self._skipped, self._has_begun = b"", 0, False
        return np.empty(0)


def _recognise(head: bytes, request: Request) -> Reader | None:
    packets = [(at, kind) for at, kind in _packets(head[:_LOOK]) if kind and kind in _BOARDS]
    if len(packets) < _PROOF:
        return None
    kind, count = Counter(kind for _, kind in packets).most_common(1)[0]
    if not isinstance(board := _BOARDS[kind], _Board):
        if count < _TELLING:
            return None
        words = [_INT32.unpack_from(head, at + _HEADER.size)[0] for at, k in packets if k == kind]
        board = board(np.array(words))
    choose_lead(["ECG"], request.options.lead, request.name)
    return _Reader(kind, board)


def _encode(samples: Block, first: int) -> bytes:
    """As an ADS1292R, which sends 0 while a lead is off."""
    counts = to_counts(np.where(np.isfinite(samples), samples, 0), 1, -(2**15), 2**15 - 1)
    header = _HEADER.pack(_SYNC, 9, 2)
    return b"".join(header + struct.pack("<h7x", count) + _END for count in counts.tolist())


PROTOCOL = Protocol("protocentral", (57600, 115200), _recognise, _encode)
