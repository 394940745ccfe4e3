"""What each output has yet to take: from the store, and from memory while the store fails."""

import sqlite3
from collections import Counter, defaultdict
from contextlib import suppress
from itertools import islice

from .records import Change, Receipt, Stored
from .store import Store


class Outbox:
    def __init__(self, store: Store) -> None:
        self._store = store
        self.receipts: dict[tuple[int, str], Receipt] = {}  # that the store does not have yet
        self._unstored: defaultdict[str, dict[int, Change]] = defaultdict(dict)
        self._count()

    def add(self, change: Change, is_stored: bool) -> None:
        for output in change.outputs:
            self.waiting[output] += 1
            if change.event and not is_stored:
                self._unstored[output][change.event.number] = change

    def note_stored(self, change: Change) -> None:
        """For one that was added before it was."""
        for output in change.outputs:
            if change.event:
                self._unstored[output].pop(change.event.number, None)

    def events(
        self, output: str, after: int, most: int, patient: str | None = None
    ) -> list[Stored]:
        """In order. There are fewer than `most` only if there are no more."""
        found: list[Stored] = []
        while missing := most - len(found):
            rows = self._store.waiting(output, after, missing, patient)
            found += [event for event in rows if (event.number, output) not in self.receipts]
            after = rows[-1].number if rows else after
            if len(rows) < missing:
                break
        unstored = (change.event for change in self._unstored[output].values())
        later = (e for e in unstored if e and e.number > after and patient in (None, e.patient))
        return found + list(islice(later, most - len(found)))

    def settle(self, receipt: Receipt) -> None:
        """If a kill comes before the next commit, the event is delivered once more."""
        self.waiting[receipt.output] -= 1
        self.refused[receipt.output] += receipt.refusal is not None
        if not (change := self._unstored[receipt.output].pop(receipt.number, None)):
            self.receipts[receipt[:2]] = receipt
        elif receipt.refusal is None:
            change.outputs = [output for output in change.outputs if output != receipt.output]
        else:
            change.facts += (receipt,)

    def save_receipts(self) -> None:
        with suppress(sqlite3.Error):  # they are kept for the next commit
            self._write_receipts()

    def retry_refused(self) -> int:
        """Only while the store takes events. Give their number."""
        self._write_receipts()
        count = self._store.forget_refusals()
        self._count()
        return count

    def _write_receipts(self) -> None:
        self._store.write([], self.receipts.values())
        self.receipts.clear()

    def _count(self) -> None:
        backlog = self._store.backlog()
        self.waiting = Counter({output: count for output, count, _ in backlog})
        self.refused = Counter({output: count for output, _, count in backlog})
