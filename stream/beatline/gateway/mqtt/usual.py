"""Take the usual message in compiled code: a plain block, in its order, within the rate.

Each of the others is left to its `Device`, which has the rules for them and shares this `Tally`.
"""

import time
import zlib
from collections.abc import Sequence
from ctypes import Structure, c_bool, c_double, c_int64, c_uint32
from typing import Any as Record
from typing import NamedTuple

import numpy as np
from numba import float64

from beatline.core.base.kernel import kernel
from beatline.engine.compiler.entries import compiled_for
from beatline.gateway.addresses import INTEGERS, Integers, structure_at
from beatline.gateway.ring import Blocks

from .packets import Message
from .payloads import read_usual

RATE, BURST = 100, 1000  # messages a second, and at once
REMEMBERED = 256  # blocks, among which a duplicate or a late one is known
SKIPPED = 1  # in place of the checksum of a block that never came
_NEVER_SKIPPED = 2  # a bit that is set in each checksum, so that none is 0 or SKIPPED
_BYTES_AS_ONE = 1024  # so many count as another message

DONE, FLOODS, UNUSUAL = range(3)  # a message is done with if it is taken, or is no one's


class Tally(Structure):
    """What changes with each of a device's messages."""

    _fields_ = (
        ("ring", c_int64),  # the address of the one that its blocks go to
        ("is_clear", c_bool),  # none of its blocks waits on the way there
        ("last", c_int64),  # the number of the last block, or -1
        ("allowance", c_double),  # messages
        ("heard_at", c_double),  # on the monotonic clock
        ("checksums", c_uint32 * REMEMBERED),
    )

    def __init__(self, ring: int) -> None:
        self.ring, self.last, self.allowance, self.heard_at = ring, -1, BURST, time.monotonic()


class Sorted(NamedTuple):
    """For each message: what was found, its block, and the ring that must take that, or 0."""

    outcomes: Integers
    blocks: Blocks
    rings: Integers


def checksum_of(payload: bytes) -> int:
    return zlib.crc32(payload) | _NEVER_SKIPPED


def sort(messages: Sequence[Message], tallies: Integers) -> Sorted:
    """`tallies` has the address of that of each message's device, or 0."""
    payloads = [payload or b"" for _, payload, _ in messages]
    sizes = np.array([size for _, _, size in messages], np.int64)
    sums = np.fromiter(map(zlib.crc32, payloads), np.int64, len(payloads)) | _NEVER_SKIPPED
    numbers, blocks = read_usual(payloads)
    outcomes, rings = np.zeros((2, len(messages)), np.int64)
    _sort()(tallies, sizes, numbers, sums, time.monotonic(), outcomes, rings)
    return Sorted(outcomes, blocks, rings)


_tally_at = structure_at(Tally)


@compiled_for(INTEGERS, INTEGERS, INTEGERS, INTEGERS, float64, INTEGERS, INTEGERS)
def _sort(
    tallies: Integers,
    sizes: Integers,
    numbers: Integers,
    checksums: Integers,
    now: float,
    outcomes: Integers,
    rings: Integers,
) -> None:
    for i in range(len(tallies)):
        if not tallies[i]:
            continue
        tally, seq = _tally_at(tallies[i]), numbers[i]
        if _is_flooding(tally, sizes[i], now):
            outcomes[i] = FLOODS
        elif tally.is_clear and seq > 0 and seq - 1 == tally.last:
            tally.last, tally.checksums[seq % REMEMBERED] = seq, checksums[i]
            rings[i] = tally.ring
        else:
            outcomes[i], tally.is_clear = UNUSUAL, False  # none may overtake this one


@kernel
def _is_flooding(tally: Record, size: int, now: float) -> bool:
    tally.allowance = min(tally.allowance + (now - tally.heard_at) * RATE, BURST)
    tally.heard_at = now
    if tally.allowance < 1:
        return True
    tally.allowance -= 1 + min(size // _BYTES_AS_ONE, BURST)
    return False
