"""OpenBCI's Cyton: A0, a counter, eight channels of 24 bits, six other bytes, and C0 to CF."""

import numpy as np
from numpy.typing import NDArray

from beatline.sources.leads import choose_lead
from beatline.sources.request import Found, Request
from beatline.sources.source import Block, Options

from . import frames
from .frames import Frames, Framing
from .protocol import Command, Protocol, Reader, to_counts

_SIZE, _START, _END = 33, 0xA0, 0xC0
_CHANNELS, _SIGN = 8, 1 << 23
_PER_COUNT = 4.5e6 / 24 / (_SIGN - 1)  # microvolts, at the board's default gain
_RATE = 250.0
# With a Daisy, two boards take turns, so a packet is far more like the one before last.
_ZIGZAG = 8
_CHANNEL_KEYS = "12345678QWERTYUI"  # the letters are a Daisy's
_BETWEEN_OWN_PINS = "060100"  # on, gain 24, the electrodes, in the bias, and off SRB2 and SRB1


def _is_sound(packets: Frames) -> NDArray[np.bool_]:
    return np.asarray((packets[:, 0] == _START) & (packets[:, _SIZE - 1] & 0xF0 == _END))


def _values(packets: Frames) -> Block:
    return np.asarray(((frames.big_endian(packets, 2, _CHANNELS, 3) ^ _SIGN) - _SIGN) * _PER_COUNT)


def _is_pair(pairs: Frames) -> NDArray[np.bool_]:
    """The main board's packet, whose counter is odd, and the Daisy's."""
    in_turn = (pairs[:, 1] & 1 == 1) & (pairs[:, _SIZE + 1] - pairs[:, 1] == 1)
    return np.asarray(_is_sound(pairs) & _is_sound(pairs[:, _SIZE:]) & in_turn)


_ALONE = Framing(_SIZE, _is_sound, lambda packets: frames.byte(packets, 1), _values)
_WITH_DAISY = Framing(
    2 * _SIZE,
    _is_pair,
    lambda pairs: frames.byte(pairs, 1) // 2,
    lambda pairs: np.hstack([_values(pairs), _values(pairs[:, _SIZE:])]),
    modulus=128,
)


def _recognise(head: bytes, request: Request) -> Reader | None:
    if not (first := frames.first_values(head, [_ALONE])):
        return None
    near, far = (np.abs(first[1][lag:] - first[1][:-lag]).mean() for lag in (1, 2))
    if near > _ZIGZAG * far:
        found = Found("cyton with a Daisy", "", _RATE / 2, "uV")
        return frames.frame_reader(head, request, [_WITH_DAISY], found)
    return frames.frame_reader(head, request, [_ALONE], Found("cyton", "", _RATE, "uV"))


def _encode(samples: Block, first: int) -> bytes:
    packets = frames.build(bytes([_START, *bytes(_SIZE - 2), _END]), samples, first, 1)
    frames.put(packets, 2, 3, to_counts(samples, _PER_COUNT, -_SIGN, _SIGN - 1))
    return frames.sent(packets, samples)


def _start(options: Options) -> list[Command]:
    """A reset ties each channel to the EEG reference. An ECG lies between its own two pins."""
    names = [f"CH{number + 1}" for number in range(len(_CHANNEL_KEYS))]
    key = _CHANNEL_KEYS[choose_lead(names, options.lead, "a Cyton")]
    own_pins = f"x{key}{_BETWEEN_OWN_PINS}X".encode()
    return [Command(b"v", b"$$$"), Command(own_pins, b"$$$"), Command(b"b")]


PROTOCOL = Protocol("cyton", (115200,), _recognise, _encode, _start, b"s")
