"""Take the usual message in compiled code: a plain block, in its order, within the rate.

Each of the others is left to its `Device`, which has the rules for them and shares this `Tally`.
"""

import time
import zlib
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from numba import float64

from beatline.core.base.kernel import Array, Float64, Int64, Struct, array, kernel
from beatline.engine.compiler.entries import array_of, compiled_for
from beatline.gateway.ring import Blocks
from beatline.gateway.table import INTEGERS, NO_SLOT, Integers, Records, Row

from .packets import Message
from .payloads import read_usual

RATE, BURST = 100, 1000  # messages a second, and at once
REMEMBERED = 256  # blocks, among which a duplicate or a late one is known
SKIPPED = 1  # in place of the checksum of a block that never came
_NEVER_SKIPPED = 2  # a bit that is set in each checksum, so that none is 0 or SKIPPED
_BYTES_AS_ONE = 1024  # so many count as another message

DONE, FLOODS, UNUSUAL = range(3)  # a message is done with if it is taken, or is no one's


class TallyState(Struct):
    ring: Int64  # the slot of its ring, or NO_SLOT while its blocks must go through its `Device`
    last: Int64  # the number of the last block, or -1
    allowance: Float64  # messages
    heard_at: Float64  # on the monotonic clock
    checksums: Array[Annotated[int, np.uint32]] = array(REMEMBERED)


class Tally(Row):
    """What changes with each of a device's messages."""

    def __init__(self) -> None:
        super().__init__(TallyState)
        self.record["ring"], self.record["last"] = NO_SLOT, -1
        self.record["allowance"], self.record["heard_at"] = BURST, time.monotonic()


class Sorted(NamedTuple):
    """For each message: what was found, its block, and the slot of its ring, or NO_SLOT."""

    outcomes: Integers
    blocks: Blocks
    rings: Integers


def checksum_of(payload: bytes) -> int:
    return zlib.crc32(payload) | _NEVER_SKIPPED


def sort(messages: Sequence[Message], tallies: Records, slots: Integers) -> Sorted:
    """`slots` has that of each message's tally, or NO_SLOT."""
    payloads = [payload or b"" for _, payload, _ in messages]
    sizes = np.array([size for _, _, size in messages], np.int64)
    sums = np.fromiter(map(zlib.crc32, payloads), np.int64, len(payloads)) | _NEVER_SKIPPED
    numbers, blocks = read_usual(payloads)
    outcomes, rings = (np.full(len(messages), value, np.int64) for value in (DONE, NO_SLOT))
    _sort()(tallies, slots, sizes, numbers, sums, time.monotonic(), outcomes, rings)
    return Sorted(outcomes, blocks, rings)


@compiled_for(array_of(TallyState), *[INTEGERS] * 4, float64, INTEGERS, INTEGERS)
def _sort(
    tallies: Array[TallyState],
    slots: Integers,
    sizes: Integers,
    numbers: Integers,
    checksums: Integers,
    now: float,
    outcomes: Integers,
    rings: Integers,
) -> None:
    for i in range(len(slots)):
        if slots[i] == NO_SLOT:
            continue
        tally, seq = tallies[slots[i]], numbers[i]
        if _is_flooding(tally, sizes[i], now):
            outcomes[i] = FLOODS
        elif tally.ring != NO_SLOT and seq > 0 and seq - 1 == tally.last:
            tally.last, tally.checksums[seq % REMEMBERED] = seq, checksums[i]
            rings[i] = tally.ring
        else:
            outcomes[i], tally.ring = UNUSUAL, NO_SLOT  # none may overtake this one


@kernel
def _is_flooding(tally: TallyState, size: int, now: float) -> bool:
    tally.allowance = min(tally.allowance + (now - tally.heard_at) * RATE, BURST)
    tally.heard_at = now
    if tally.allowance < 1:
        return True
    tally.allowance -= 1 + min(size // _BYTES_AS_ONE, BURST)
    return False
