"""BITalino (r)evolution. A packet is one little-endian number, with no mark but its CRC.

From the top: a counter and the CRC, of four bits each, four digital inputs, and the channels.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from beatline.errors import BeatlineError
from beatline.sources.leads import choose_lead
from beatline.sources.request import Found, Request
from beatline.sources.source import Block, Options

from . import frames
from .frames import FrameReader, Frames, Framing, Integers
from .protocol import Command, Protocol, Reader, to_counts

_NAMES = "A1", "A2", "A3", "A4", "A5", "A6"
_BITS = 10, 10, 10, 10, 6, 6  # of the channels that are enabled, in their order
_SIZES = {1: 3, 2: 4, 3: 6, 4: 7, 6: 8}  # bytes for that many; five take as many as six
_WIRED_TO_ECG = 1  # A2, on the one-piece board
_FOUR_CHANNELS = 0b1111
_RATE_COMMANDS = {100: b"\x83", 1000: b"\xc3"}
_PER_COUNT = 3000 / 1024  # microvolts, with the ECG sensor
_MIDDLE = 512
_POLYNOMIAL = 0b10011
_CHOOSING = 100  # packets in which to see whether a channel moves


@cache
def _crc_steps() -> NDArray[np.uint8]:
    """The register after a byte, by the register before it."""
    registers, data = np.meshgrid(np.arange(16), np.arange(256), indexing="ij")
    for bit in range(7, -1, -1):
        registers = registers << 1 | data >> bit & 1
        registers ^= (registers >> 4) * _POLYNOMIAL
    return np.asarray(registers, np.uint8)


def _crc(packets: Frames) -> NDArray[np.uint8]:
    register = np.zeros(len(packets), np.uint8)
    for data in (*packets.T[:-1], packets[:, -1] & 0xF0):
        register = _crc_steps()[register, data]
    return register


def _framing(channels: int) -> Framing:
    size, bits = _SIZES[channels], np.array(_BITS[:channels])

    def values(packets: Frames) -> Block:
        number: Integers = frames.big_endian(packets[:, -2::-1], 0, 1, size - 1)
        counts = number >> 8 * size - 12 - np.cumsum(bits) & (1 << bits) - 1
        return np.asarray(((counts << _BITS[0] - bits) - _MIDDLE) * _PER_COUNT)

    return Framing(
        size,
        lambda packets: _crc(packets) == packets[:, -1] & 0x0F,
        lambda packets: frames.byte(packets, -1) >> 4,
        values,
        modulus=16,
        lock=4,  # one misplaced packet in 16 passes the CRC
    )


def _recognise(head: bytes, request: Request) -> Reader | None:
    first = frames.first_values(head, map(_framing, _SIZES))
    if not first or len(head) < _CHOOSING * first[0].size:
        return None
    (framing, values), wanted = first, request.options.lead
    channels = values.shape[1]
    if channels == 1:  # the packets do not say which one it is
        lead, name = 0, _NAMES[choose_lead(_NAMES, wanted, request.name)] if wanted else "ECG"
    else:
        moving = np.ptp(values, axis=0).astype(bool).tolist()
        lead = choose_lead(_NAMES[:channels], wanted, request.name, moving)
        lead = _WIRED_TO_ECG if wanted is None and moving[_WIRED_TO_ECG] else lead
        name = _NAMES[lead]
    rates = tuple(_RATE_COMMANDS)
    found = Found("bitalino", name, None, "uV", others=channels - 1, usual_rates=rates)
    return FrameReader(framing, lead, found)


def _start(options: Options) -> list[Command]:
    rate = options.fs or max(_RATE_COMMANDS)
    if rate not in _RATE_COMMANDS:
        raise BeatlineError(f"a BITalino cannot send {rate:g} Hz: drop --fs, or give 100 or 1000")
    enabled = _FOUR_CHANNELS
    if options.lead is not None:
        enabled = 1 << choose_lead(_NAMES, options.lead, "a BITalino")
    return [Command(_RATE_COMMANDS[int(rate)]), Command(bytes([enabled << 2 | 1]))]


def _encode(samples: Block, first: int) -> bytes:
    packets = np.empty((len(samples), _SIZES[1]), np.uint8)
    counter = (first + np.arange(len(samples))) % 16
    counts = to_counts(samples, _PER_COUNT, 0, 2 * _MIDDLE - 1)
    frames.put(packets[:, ::-1], 0, _SIZES[1], counter << 20 | counts << 2)
    packets[:, -1] |= _crc(packets)
    return frames.sent(packets, samples)


PROTOCOL = Protocol("bitalino", (115200,), _recognise, _encode, _start, b"\0")
