"""One device's numbered blocks of samples, made into an unbroken stream."""

import math
import time
import zlib
from array import array
from collections import Counter
from typing import Annotated, NamedTuple, NotRequired

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError
from typing_extensions import TypedDict

from beatline.events import LEAD_OFF
from beatline.gateway.inbox import Inbox
from beatline.gateway.outlet import Trouble
from beatline.sources.source import Block

from .subscriber import LARGEST_PACKET

RATE, BURST = 100, 1000  # messages a second, and at once
_BYTES_AS_ONE = 1024  # so many count as another message
_REMEMBERED = 256  # blocks, among which a duplicate or a late one is known
_SKIPPED = 1  # in place of the checksum of a block that never came
_WRAPS = 1 << 16, 1 << 32
_LONGEST_GAP = 10.0  # seconds; of a longer one the detector needs no more
_RESTART_GAP = 2.0  # seconds: enough for the detector to join nothing across it
# Seconds that an early block waits for those before it: for two blocks, but within these.
_SHORTEST_WAIT, _LONGEST_WAIT = 0.5, 1.5
_MOST_HELD = 64  # blocks
_FIRST_HELD = 4  # blocks, among which a stream's first is looked for, unless one is number 0


class _Block(TypedDict):
    seq: Annotated[int, Field(ge=0, lt=1 << 63)]
    samples: Annotated[list[float | None], Field(min_length=1)]
    lead_off: NotRequired[bool]


class _Early(NamedTuple):
    samples: Block
    checksum: int
    deadline: float  # on the monotonic clock


_read_block = TypeAdapter(_Block).validator.validate_json


class Device:
    """`counts` gets what became of each block."""

    __slots__ = (
        "_allowance", "_checksums", "_counts", "_heard_at", "_inbox", "_next", "_trouble", "held",
    )  # fmt: skip

    def __init__(self, inbox: Inbox, counts: Counter[str], trouble: Trouble) -> None:
        self._inbox, self._counts, self._trouble = inbox, counts, trouble
        self._next: int | None = None
        self.held: dict[int, _Early] = {}  # by number, in the order of their arrival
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
        if block.get("lead_off"):
            samples.fill(LEAD_OFF)
        if seq == self._next and not self.held:
            return self._put(seq, samples, checksum)
        if self._is_new(seq, checksum):
            wait = min(max(2 * len(samples) / self._inbox.fs, _SHORTEST_WAIT), _LONGEST_WAIT)
            self.held[seq] = _Early(samples, checksum, time.monotonic() + wait)
        return self.release(-math.inf)

    def release(self, now: float) -> None:
        """Pass on the blocks that are next, and those that have waited until `now` in vain."""
        while self.held:
            seq = min(self.held, key=self._ahead)
            if self._next is None:
                is_next = seq == 0 or len(self.held) >= _FIRST_HELD
            else:
                is_next = self._ahead(seq) == 0
            deadline = min(early.deadline for early in self.held.values())
            if not is_next and now < deadline and len(self.held) <= _MOST_HELD:
                return
            if self._next is not None:
                self._skip(self._ahead(seq), len(self.held[seq].samples))
            self._put(seq, *self.held.pop(seq)[:2])

    def close(self) -> None:
        self.release(math.inf)
        self._inbox.is_closed = True

    def _put(self, seq: int, samples: Block, checksum: int) -> None:
        self._next, self._checksums[seq % _REMEMBERED] = seq + 1, checksum
        self._counts["taken"] += 1
        self._inbox.put(samples)

    def _ahead(self, seq: int) -> int:
        """Of the next number, or of the first that came, even if the counter has wrapped."""
        expected = next(iter(self.held), seq) if self._next is None else self._next
        ahead = seq - expected
        for wrap in _WRAPS:
            if max(seq, expected - 1) < wrap and abs(ahead) > wrap - _REMEMBERED:
                return ahead - wrap if ahead > 0 else ahead + wrap
        return ahead

    def _is_new(self, seq: int, checksum: int) -> bool:
        """A number from the past that is neither repeated nor late is a device's restart."""
        if self._next is None and abs(self._ahead(seq)) > _MOST_HELD:
            self.release(math.inf)
        ahead = self._ahead(seq)
        if seq in self.held:
            seen = self.held[seq].checksum
        elif ahead >= 0 or self._next is None:
            return True
        else:
            seen = self._checksums[seq % _REMEMBERED] if -ahead <= _REMEMBERED else 0
        if seen in (checksum, _SKIPPED):
            self._counts["duplicate" if seen == checksum else "late"] += 1
            return False
        self.release(math.inf)
        self._counts["restart"] += 1
        self._next, self._checksums = None, array("L", [0] * _REMEMBERED)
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
