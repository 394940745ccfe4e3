"""Olimex's SHIELD-EKG-EMG, in OpenEEG's P2 packets: A5 5A 02, a counter, six channels, switches."""

import numpy as np
from numpy.typing import NDArray

from beatline.sources.request import Found, Request
from beatline.sources.source import Block

from . import frames
from .frames import Frames, Framing
from .protocol import Protocol, Reader, to_counts

_SYNC = bytes.fromhex("a55a02")
_CHANNELS, _HIGHEST = 6, 1023
_PER_COUNT = 5.0  # microvolts in a replay, so that the range is 2.5 mV each way


def _is_sound(packets: Frames) -> NDArray[np.bool_]:
    in_range = packets[:, 4:16:2] <= _HIGHEST >> 8
    return np.asarray((packets[:, :3] == list(_SYNC)).all(axis=1) & in_range.all(axis=1))


_FRAMING = Framing(
    17,
    _is_sound,
    lambda packets: frames.byte(packets, 3),
    lambda packets: frames.big_endian(packets, 4, _CHANNELS, 2).astype(float),
    may_stall=True,  # a real capture has three seconds of that
)


def _recognise(head: bytes, request: Request) -> Reader | None:
    found = Found("olimex", "", usual_rates=(125, 250, 256))
    return frames.frame_reader(head, request, [_FRAMING], found)


def _encode(samples: Block, first: int) -> bytes:
    packets = frames.build(_SYNC + b"\0" + b"\2\0" * _CHANNELS + b"\1", samples, first, 3)
    frames.put(packets, 4, 2, to_counts(samples, _PER_COUNT, 0, _HIGHEST))
    return frames.sent(packets, samples)


PROTOCOL = Protocol("olimex", (57600, 115200), _recognise, _encode)
