"""One device's numbered blocks of samples, made into an unbroken stream."""

import time
import zlib
from array import array
from collections import Counter
from typing import Annotated, NotRequired

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError
from typing_extensions import TypedDict

from beatline.events import LEAD_OFF
from beatline.gateway.inbox import Inbox
from beatline.gateway.outlet import Trouble

from .subscriber import LARGEST_PACKET

RATE, BURST = 100, 1000  # messages a second, and at once
_BYTES_AS_ONE = 1024  # so many count as another message
_REMEMBERED = 256  # blocks, among which a duplicate or a late one is known
_SKIPPED = 1  # in place of the checksum of a block that never came
_WRAPS = 1 << 16, 1 << 32
_LONGEST_GAP = 10.0  # seconds; of a longer one the detector needs no more
_RESTART_GAP = 2.0  # seconds: enough for the detector to join nothing across it


class _Block(TypedDict):
    seq: Annotated[int, Field(ge=0, lt=1 << 63)]
    samples: Annotated[list[float | None], Field(min_length=1)]
    lead_off: NotRequired[bool]


_read_block = TypeAdapter(_Block).validator.validate_json


class Device:
    """`counts` gets what became of each block."""

    __slots__ = "_allowance", "_checksums", "_counts", "_heard_at", "_inbox", "_next", "_trouble"

    def __init__(self, inbox: Inbox, counts: Counter[str], trouble: Trouble) -> None:
        self._inbox, self._counts, self._trouble = inbox, counts, trouble
        self._next: int | None = None
        self._checksums = array("L", [0] * _REMEMBERED)
        self._allowance, self._heard_at = float(BURST), time.monotonic()

    def is_flooding(self, size: int) -> bool:
        """Call this once for each message."""
        now = time.monotonic()
        self._allowance = min(self._allowance + (now - self._heard_at) * RATE, BURST)
        self._heard_at = now
        if self._allowance < 1:
            self._drop("flood", f"it sends over {RATE} messages a second")
            return True
        self._allowance -= 1 + min(size // _BYTES_AS_ONE, BURST)
        return False

    def take(self, payload: bytes | None) -> None:
        if payload is None:
            return self._drop("invalid", f"a block has over {LARGEST_PACKET} bytes")
        try:
            block = _read_block(payload, strict=True)
        except ValidationError as error:
            first = error.errors()[0]
            where = "".join(f"{part}: " for part in first["loc"][:1])
            return self._drop("invalid", f"a block is not as it should be: {where}{first['msg']}")
        if self._inbox.is_full:
            return self._drop("flood", "it sends samples faster than they are analysed")
        seq, samples = block["seq"], np.array(block["samples"], np.float64)
        checksum = zlib.crc32(payload) | 2  # never 0 or _SKIPPED
        if seq != self._next and not self._bridge(seq, len(samples), checksum):
            return None
        self._next, self._checksums[seq % _REMEMBERED] = seq + 1, checksum
        self._counts["taken"] += 1
        return self._inbox.put(
            np.full_like(samples, LEAD_OFF) if block.get("lead_off") else samples
        )

    def _bridge(self, seq: int, size: int, checksum: int) -> bool:
        """Deal with a number that is not the next. Say whether the block is to be taken."""
        if self._next is None:
            return True
        ahead = seq - self._next
        for wrap in _WRAPS:  # the same distance, had the counter wrapped in between
            if max(seq, self._next - 1) < wrap and abs(ahead) > wrap - _REMEMBERED:
                ahead -= wrap if ahead > 0 else -wrap
        if ahead >= 0:
            self._skip(ahead, size)
            return True
        seen = self._checksums[seq % _REMEMBERED] if -ahead <= _REMEMBERED else 0
        if seen in (checksum, _SKIPPED):
            self._counts["duplicate" if seen == checksum else "late"] += 1
            return False
        self._counts["restart"] += 1
        self._checksums = array("L", [0] * _REMEMBERED)
        self._inbox.put_break(_RESTART_GAP)
        return True

    def _skip(self, blocks: int, size: int) -> None:
        assert self._next is not None
        self._counts["missed"] += blocks
        for seq in range(self._next, self._next + min(blocks, _REMEMBERED)):
            self._checksums[seq % _REMEMBERED] = _SKIPPED
        if blocks * size > _LONGEST_GAP * self._inbox.fs:
            self._inbox.put_break(_LONGEST_GAP)
        elif blocks:
            self._inbox.put(np.full(blocks * size, np.nan))

    def _drop(self, outcome: str, reason: str) -> None:
        self._counts[outcome] += 1
        self._trouble.set(f"{reason}, so blocks are dropped")
