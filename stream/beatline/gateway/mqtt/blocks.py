"""One device's numbered blocks of samples, made into an unbroken stream."""

import math
import time
from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beatline.errors import BeatlineError
from beatline.gateway.inbox import Inbox
from beatline.gateway.outlet import Trouble
from beatline.gateway.table import NO_SLOT
from beatline.sources.source import Block

from . import payloads
from .fast_path import RATE, REMEMBERED, SKIPPED, Tally, checksum_of

_WRAPS = 1 << 16, 1 << 32
_LONGEST_GAP = 10.0  # seconds; of a longer one the detector needs no more
_RESTART_GAP = 2.0  # seconds: enough for the detector to join nothing across it
# Seconds that an early block waits for those before it: for two blocks, but within these.
_SHORTEST_WAIT, _LONGEST_WAIT = 0.5, 1.5
_MOST_HELD = 64  # blocks
_FIRST_HELD = 4  # blocks, among which a stream's first is looked for, unless one is number 0


class _Early(NamedTuple):
    samples: Block
    checksum: int
    deadline: float  # on the monotonic clock


class Device:
    """`counts` gets what became of each block."""

    __slots__ = "_counts", "_inbox", "_trouble", "held", "tally"

    def __init__(self, inbox: Inbox, counts: Counter[str], trouble: Trouble) -> None:
        self._inbox, self._counts, self._trouble = inbox, counts, trouble
        self.held: dict[int, _Early] = {}  # by number, in the order of their arrival
        self.tally = Tally()

    def take(self, payload: bytes | None) -> None:
        try:
            seq, samples = payloads.read(payload)
        except BeatlineError as error:
            return self._drop("invalid", str(error))
        if self._inbox.is_full:
            return self._drop("flood", "it sends samples faster than they are analysed")
        checksum = checksum_of(payload or b"")
        if seq == self._next and not self.held:
            self._put(seq, samples, checksum)
        elif self._is_new(seq, checksum):
            wait = min(max(2 * len(samples) / self._inbox.fs, _SHORTEST_WAIT), _LONGEST_WAIT)
            self.held[seq] = _Early(samples, checksum, time.monotonic() + wait)
        self.release(-math.inf)
        self._inbox.fill_ring()
        is_clear = not (self.held or self._inbox.items)  # no block waits on its way to the ring
        self.tally.record["ring"] = self._inbox.ring.slot if is_clear else NO_SLOT

    def queue(self, samples: Block) -> None:
        """A block that `fast_path.sort` has taken, and for which the ring has no room."""
        self._inbox.put(samples)
        self.tally.record["ring"] = NO_SLOT

    def drop_flood(self) -> None:
        self._drop("flood", f"it sends over {RATE} messages a second")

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

    @property
    def _next(self) -> int | None:
        last = int(self.tally.record["last"])
        return last + 1 if last >= 0 else None

    @property
    def _checksums(self) -> NDArray[np.uint32]:
        return np.asarray(self.tally.record["checksums"])

    def _put(self, seq: int, samples: Block, checksum: int) -> None:
        self.tally.record["last"], self._checksums[seq % REMEMBERED] = seq, checksum
        self._counts["taken"] += 1
        self._inbox.put(samples)

    def _ahead(self, seq: int) -> int:
        """Of the next number, or of the first that came, even if the counter has wrapped."""
        expected = next(iter(self.held), seq) if self._next is None else self._next
        ahead = seq - expected
        for wrap in _WRAPS:
            if max(seq, expected - 1) < wrap and abs(ahead) > wrap - REMEMBERED:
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
            seen = self._checksums[seq % REMEMBERED] if -ahead <= REMEMBERED else 0
        if seen in (checksum, SKIPPED):
            self._counts["duplicate" if seen == checksum else "late"] += 1
            return False
        self.release(math.inf)
        self._counts["restart"] += 1
        self.tally.record["last"], self._checksums[:] = -1, 0
        self._inbox.put_break(_RESTART_GAP)
        return True

    def _skip(self, blocks: int, size: int) -> None:
        assert self._next is not None
        self._counts["missed"] += blocks
        for seq in range(self._next, self._next + min(blocks, REMEMBERED)):
            self._checksums[seq % REMEMBERED] = SKIPPED
        if blocks * size > _LONGEST_GAP * self._inbox.fs:
            self._inbox.put_break(_LONGEST_GAP)
        elif blocks:
            self._inbox.put(np.full(blocks * size, np.nan))

    def _drop(self, outcome: str, reason: str) -> None:
        self._counts[outcome] += 1
        self._trouble.set(f"{reason}, so blocks are dropped")
