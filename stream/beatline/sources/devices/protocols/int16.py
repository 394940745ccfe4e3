"""One channel of little-endian 16-bit samples, with nothing between them. -32768 is missing.

Only the signal shows where a sample begins: read a byte late, it is up to 256 times as rough.
"""

import numpy as np
from numpy.typing import NDArray

from beatline.sources.files.text.encoding import is_text
from beatline.sources.leads import choose_lead
from beatline.sources.request import Found, Request
from beatline.sources.source import Block

from .protocol import Protocol, Reader, to_counts

_MISSING = -(2**15)
_STRETCH = 16  # samples that are judged together; each waits for the next
_SLIPPED = 8  # times as rough as the other way to pair the bytes
_PROOF = 512  # bytes
_LOOK = 1 << 13
_BATCH = 1 << 14  # bytes judged at once, so that a slip costs no more than this


def _numbers(data: bytes, offset: int, count: int) -> NDArray[np.int64]:
    return np.frombuffer(data, "<i2", count, offset).astype(np.int64)


def _pairings(data: bytes, stretches: int) -> NDArray[np.int64]:
    """The numbers from the first byte on, and from the second, a row for each stretch."""
    both = [_numbers(data, offset, stretches * _STRETCH) for offset in (0, 1)]
    return np.reshape(both, (2, stretches, _STRETCH))


def _roughness(numbers: NDArray[np.int64]) -> Block:
    """Along the last axis. A step to or from a missing sample says nothing."""
    known = numbers != _MISSING
    steps = np.abs(np.diff(numbers)) * (known[..., 1:] & known[..., :-1])
    return np.asarray(steps.mean(axis=-1))


def _as_samples(numbers: NDArray[np.int64]) -> Block:
    return np.where(numbers == _MISSING, np.nan, numbers).ravel()


class _Reader:
    def __init__(self, offset: int) -> None:
        self.found = Found("int16", "ECG")
        self._data, self._offset = b"", offset

    def feed(self, data: bytes) -> Block:
        if data:
            self._data, self._offset = (self._data + data)[self._offset :], 0
        blocks = [np.empty(0)]
        while (count := (min(len(self._data), _BATCH) - 1) // (2 * _STRETCH)) > 1:
            ours, other = _pairings(self._data, count)
            is_whole = (ours != _MISSING).all(axis=1) & (other != _MISSING).all(axis=1)
            slipped = is_whole & (_roughness(ours) > _SLIPPED * (_roughness(other) + 1))
            sound = int(np.argmax(slipped[1:])) if slipped[1:].any() else count - 1
            blocks.append(_as_samples(ours[:sound]))
            self._data = self._data[2 * _STRETCH * sound :]
            if sound < count - 1:  # the byte was lost in this stretch or the next
                blocks.append(np.full(2 * _STRETCH + 1, np.nan))
                self._data = self._data[4 * _STRETCH + 1 :]
        return np.concatenate(blocks)

    def finish(self) -> Block:
        data, self._data = self._data, b""
        return _as_samples(_numbers(data, 0, len(data) // 2))


def _recognise(head: bytes, request: Request) -> Reader | None:
    if len(head) < _PROOF:
        return None
    pairings = _pairings(head, (min(len(head), _LOOK) - 1) // (2 * _STRETCH))
    roughness = _roughness(pairings)
    smooth, rough = np.median(np.sort(roughness, axis=0), axis=1)
    spread = np.where(roughness.argmin(axis=0)[:, None], pairings[1], pairings[0]).std()
    is_plain = smooth < spread / 2 and rough > _SLIPPED * smooth
    if not (request.options.protocol or (is_plain and not is_text(head))):
        return None
    choose_lead(["ECG"], request.options.lead, request.name)
    return _Reader(int(roughness[0, 0] > _SLIPPED * roughness[1, 0]))


def _encode(samples: Block, first: int) -> bytes:
    counts = to_counts(samples, 1, _MISSING, -_MISSING - 1).clip(_MISSING + 1)
    return np.where(np.isfinite(samples), counts, _MISSING).astype("<i2").tobytes()


PROTOCOL = Protocol("int16", (115200,), _recognise, _encode)
