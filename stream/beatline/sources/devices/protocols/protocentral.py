"""ProtoCentral's OpenView: 0A FA, the payload's length and type, the payload, and 00 0B."""

import math
import struct
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from beatline.sources.leads import choose_lead
from beatline.sources.request import Found, Request
from beatline.sources.source import Block

from .protocol import Protocol, Reader, to_counts

_SYNC, _END = bytes.fromhex("0afa"), bytes.fromhex("000b")
_HEADER = struct.Struct("<2sHB")
_WRAPPING = _HEADER.size + len(_END)
_LONGEST = 255  # bytes of payload; a longer one is damage
_PROOF = 4  # packets
_LOOK = 1 << 13  # bytes searched for them


class _Board(NamedTuple):
    name: str
    fs: float
    ecg: struct.Struct  # at the payload's start


_ADS1292R = _Board("ADS1292R", 125, struct.Struct("<h"))
_MAX30003 = _Board("MAX30003", 128, struct.Struct("<i"))
_HEALTHY_PI = _Board("HealthyPi", 128, struct.Struct("<i"))
_BOARDS = {  # by the payload's type and length
    (2, 8): _ADS1292R,
    (2, 9): _ADS1292R,
    (2, 12): _MAX30003,
    (2, 20): _HEALTHY_PI,
    (2, 22): _HEALTHY_PI,
    (3, 50): _HEALTHY_PI._replace(ecg=struct.Struct("<8i")),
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

    def __init__(self, kind: tuple[int, int]) -> None:
        self._kind, self._board = kind, _BOARDS[kind]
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
                if self._board is _MAX30003:  # its last two bits come apart from the other 16
                    values = (values[0] >> 16 << 2 | values[0] & 3,)
                lost = round(self._skipped / (position - start)) if self._has_begun else 0
                samples += [math.nan] * lost * len(values) + list(values)
                self._skipped, self._has_begun = 0, True
        self._unfinished = data[position:]
        return np.array(samples, float)

    def finish(self) -> Block:
        self._unfinished, self._skipped, self._has_begun = b"", 0, False
        return np.empty(0)


def _recognise(head: bytes, request: Request) -> Reader | None:
    kinds = Counter(kind for _, kind in _packets(head[:_LOOK]) if kind and kind in _BOARDS)
    if kinds.total() < _PROOF:
        return None
    choose_lead(["ECG"], request.options.lead, request.name)
    return _Reader(kinds.most_common(1)[0][0])


def _encode(samples: Block, first: int) -> bytes:
    """As an ADS1292R, which sends 0 while a lead is off."""
    counts = to_counts(np.where(np.isfinite(samples), samples, 0), 1, -(2**15), 2**15 - 1)
    header = _HEADER.pack(_SYNC, 9, 2)
    return b"".join(header + struct.pack("<h7x", count) + _END for count in counts.tolist())


PROTOCOL = Protocol("protocentral", (57600, 115200), _recognise, _encode)
