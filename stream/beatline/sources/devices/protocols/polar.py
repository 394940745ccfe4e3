"""The Polar H10's measurement service: 00, the last sample's time, 00, and 24-bit microvolts.

It comes over Bluetooth in whole packets, and so is not among the protocols of a port.
"""

import struct

import numpy as np

from beatline.sources.source import Block

CONTROL, DATA = (f"fb005c8{digit}-02e7-f387-1cad-8acd2d8df0c8" for digit in "12")
START = bytes.fromhex("02 00 00 01 82 00 01 01 0e 00")  # ECG at 130 Hz and 14 bits
STOP = bytes.fromhex("03 00")
RATE = 130.0

_HEADER = struct.Struct("<BQB")
_ANSWER = bytes.fromhex("f0 02 00")  # to START; a status follows
_STARTED = 0, 6  # statuses: done, and it was already
_NANOSECOND = 1e-9
_RATE_ERROR, _SMOOTHING = 0.02, 0.1  # shares: of the rate at most, and of each new measure of it
_WHOLE = 0.1  # of a packet, within which a leap is that of lost packets
_LATENESS = 2.0  # seconds by which the radio may hold a packet back
_DOUBT = 60.0  # seconds by which a likely leap may outrun our own clock


def refusal(answer: bytes) -> int | None:
    """The status, if this answer from the control point says that it will not start."""
    is_ours = answer.startswith(_ANSWER) and len(answer) > len(_ANSWER)
    return answer[len(_ANSWER)] if is_ours and answer[len(_ANSWER)] not in _STARTED else None


class Reader:
    """The strap's clock tells what was lost. Where it jumps, the times of arrival stand in."""

    def __init__(self) -> None:
        self._period = 1 / RATE
        self._last: tuple[int, float, int] | None = None  # a timestamp, its arrival, its samples

    def feed(
        self, packet: bytes, arrival: float, is_reconnected: bool = False
    ) -> tuple[int, Block]:
        """The number of samples that were lost before this packet, and its own."""
        count, spare = divmod(len(packet) - _HEADER.size, 3)
        if count < 1 or spare or (header := _HEADER.unpack_from(packet))[::2] != (0, 0):
            return 0, np.empty(0)
        parts = np.frombuffer(packet, np.uint8, offset=_HEADER.size).reshape(count, 3)
        samples = ((parts @ (256 ** np.arange(3)) ^ 1 << 23) - (1 << 23)).astype(float)
        last, self._last = self._last, (header[1], arrival, count)
        if last is None:
            return 0, samples
        elapsed, waited = (header[1] - last[0]) * _NANOSECOND, arrival - last[1]
        return self._lost(elapsed, waited, count, last[2], is_reconnected), samples

    def _lost(self, elapsed: float, waited: float, count: int, before: int, is_new: bool) -> int:
        lost = elapsed / self._period - count
        if abs(lost) < min(count, before) / 2:
            if abs(elapsed / count * RATE - 1) < _RATE_ERROR:
                self._period += _SMOOTHING * (elapsed / count - self._period)
            return 0
        packets = lost / max(count, before)
        is_likely = is_new or abs(packets - round(packets)) < _WHOLE
        if lost > 0 and elapsed < waited + (_DOUBT if is_likely else _LATENESS):
            return round(lost)
        is_late = is_new or waited > count * self._period + _LATENESS
        return max(round(waited / self._period) - count, 0) if is_late else 0


def encode(microvolts: Block, nanoseconds: int) -> bytes:
    """One packet. The time is that of its last sample."""
    numbers = np.rint(microvolts).astype("<i4").view(np.uint8).reshape(-1, 4)
    return _HEADER.pack(0, nanoseconds, 0) + numbers[:, :3].tobytes()
