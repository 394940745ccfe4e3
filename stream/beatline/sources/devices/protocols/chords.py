"""Upside Down Labs' Chords: C7 7C, a counter, as many channels as the board has, and 01."""

from beatline.sources.request import Found, Request
from beatline.sources.source import Block

from . import frames
from .frames import Framing
from .protocol import Command, Protocol, Reader, to_counts

_SYNC, _END = bytes.fromhex("c77c"), 1
_MOST_CHANNELS = 16
_REPLAYED_CHANNELS, _HIGHEST, _PER_COUNT = 6, 1023, 5.0  # an UNO R3, in microvolts


def _framing(channels: int) -> Framing:
    return Framing(
        2 * channels + 4,
        lambda packets: (packets[:, :2] == list(_SYNC)).all(axis=1) & (packets[:, -1] == _END),
        lambda packets: frames.byte(packets, 2),
        lambda packets: frames.big_endian(packets, 3, channels, 2).astype(float),
    )


def _recognise(head: bytes, request: Request) -> Reader | None:
    framings = map(_framing, range(1, _MOST_CHANNELS + 1)) if _SYNC in head else ()
    return frames.frame_reader(head, request, framings, Found("chords", "", usual_rates=(250, 500)))


def _encode(samples: Block, first: int) -> bytes:
    template = _SYNC + b"\0" + b"\2\0" * _REPLAYED_CHANNELS + bytes([_END])
    packets = frames.build(template, samples, first, 2)
    frames.put(packets, 3, 2, to_counts(samples, _PER_COUNT, 0, _HIGHEST))
    return frames.sent(packets, samples)


PROTOCOL = Protocol(
    "chords", (115200, 230400), _recognise, _encode, lambda _: [Command(b"START\n")], b"STOP\n"
)
