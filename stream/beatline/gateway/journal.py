"""Changes on their way to the store, and what happens when it cannot take them."""

import sqlite3
import time
from collections import Counter, deque
from contextlib import suppress
from itertools import islice

from beatline.sources.source import Notify

from .records import Change, Receipt
from .retention import Retention
from .store import Store

MOST_HELD = 100_000  # changes, about 100 MB; past that only alarms are kept
_MOST_ESSENTIAL = MOST_HELD + 10_000
_AT_ONCE = 2000  # changes in one transaction
_RETRY = 0.5  # seconds


class Journal:
    def __init__(self, database: sqlite3.Connection, keep_days: float, notify: Notify) -> None:
        self.store, self.retention = Store(database), Retention(database, keep_days)
        self.problem: str | None = None
        self.held: deque[Change] = deque()
        self.dropped = 0
        backlog = self.store.backlog()
        self.waiting = Counter({output: count for output, count, _ in backlog})
        self.refused = Counter({output: count for output, _, count in backlog})
        self._receipts: list[Receipt] = []
        self._notify, self._next_try, self._at_once = notify, 0.0, _AT_ONCE

    def add(self, change: Change) -> None:
        if len(self.held) < (_MOST_ESSENTIAL if change.is_essential else MOST_HELD):
            self.held.append(change)
            return
        if not self.dropped:
            self._notify("error: too many events wait for the store, and new ones are being lost")
        self.dropped += 1

    def settle(self, receipt: Receipt) -> None:
        """If a kill comes before the next commit, the event is delivered once more."""
        self._receipts.append(receipt)
        self.waiting[receipt.output] -= 1
        self.refused[receipt.output] += receipt.refusal is not None

    def commit(self, hurry: bool = False) -> list[Change]:
        """Give the changes that are now safe on the disk, and so may be delivered."""
        with suppress(sqlite3.Error):  # the write below tells
            self.retention.step(is_full=bool(self.problem))
        if not (self.held or self._receipts) or (time.monotonic() < self._next_try and not hurry):
            return []
        changes = list(islice(self.held, self._at_once))
        try:
            self.store.write(changes, self._receipts)
        except sqlite3.Error as error:
            self._at_once = max(len(changes) // 2, 1)  # fewer may fit
            self._fail(error)
            return []
        self._receipts.clear()
        self._at_once = min(2 * self._at_once, _AT_ONCE)
        for change in changes:
            self.held.popleft()
            for output in change.outputs:
                self.waiting[output] += 1
        if self.problem and not self.held:
            self.problem = None
            self._notify("the store takes events again")
        return changes

    def save_receipts(self) -> None:
        with suppress(sqlite3.Error):  # they are kept for the next commit
            self.store.write([], self._receipts)
            self._receipts.clear()

    def retry_refused(self) -> int:
        self.save_receipts()
        count = self.store.forget_refusals()
        self.waiting.update(self.refused)
        self.refused.clear()
        return count

    def _fail(self, error: sqlite3.Error) -> None:
        if not self.problem:
            self._notify(f"error: the store cannot be written ({error}): events wait in memory")
        self.problem, self._next_try = str(error), time.monotonic() + _RETRY
        self.save_receipts()  # these alone may fit, and they let events be removed
