"""Changes on their way to the store, and what happens when it cannot take them."""

import json
import sqlite3
import time
from collections import deque
from contextlib import suppress
from itertools import islice

from beatline.sources.source import Notify

from .outbox import Outbox
from .records import Action, Change, Checkpoint, Ending, Fact, Occurrence, Watching
from .retention import Retention
from .store import Store

MOST_HELD = 100_000  # changes, about 100 MB; past that only alarms are kept
_MOST_ESSENTIAL = MOST_HELD + 10_000
_SPARE = 0.1  # of MOST_HELD, which is kept free by dropping what has been delivered
_AT_ONCE = 2000  # changes in one transaction
_RETRY = 0.5  # seconds
_WATCHING_EVERY = 1.0  # seconds; the start of a downtime is known to within this


class Journal:
    def __init__(self, database: sqlite3.Connection, keep_days: float, notify: Notify) -> None:
        self.store, self.retention = Store(database), Retention(database, keep_days, notify)
        self.outbox = Outbox(self.store)
        self.problem: str | None = None
        self.held: deque[Change] = deque()
        self.checkpoints: dict[int, Checkpoint] = {}  # only the latest of each is worth storing
        self.dropped = self._dropped_before = 0
        self._essential: deque[Change] = deque()  # among those held
        self._released = 0  # so many of those held, from the first on, are in the outbox
        self._notify, self._at_once = notify, _AT_ONCE
        self._next_try = self._next_watching = 0.0

    def add(self, change: Change) -> None:
        if change.is_essential and (not change.event or len(self.held) < _MOST_ESSENTIAL):
            self._essential.append(change)
        elif len(self.held) >= MOST_HELD:
            return self._drop(change)
        return self.held.append(change)

    def keep(self, *facts: Fact) -> None:
        """They are never dropped."""
        self.add(Change(facts=facts))

    def commit(self, hurry: bool = False) -> list[Change]:
        """Give the changes that may now be delivered: once they are stored, or cannot be."""
        with suppress(sqlite3.Error):  # the write below tells
            self.retention.step()
        now, changes = time.monotonic(), []
        has_news = self.held or self.outbox.receipts or self.checkpoints
        is_due = hurry or (now >= self._next_try and (has_news or now >= self._next_watching))
        if is_due:
            changes = self._write(hurry or now >= self._next_watching)
        if self.problem:
            changes += self._release()
            if is_due:
                self._make_room()
        return changes

    def occurrence(self, id: str) -> Occurrence | None:
        found = self.store.occurrence(id)
        return self._with_held([found] if found else []).get(id)

    def occurrences(self, patient: str, after: int, most: int) -> list[Occurrence]:
        """Newest first."""
        found = self._with_held(self.store.occurrences(patient, after, most)).values()
        theirs = [
            o._replace(strip=None) for o in found if o.patient == patient and o.number > after
        ]
        return sorted(theirs, key=lambda each: -each.number)[:most]

    def _with_held(self, stored: list[Occurrence]) -> dict[str, Occurrence]:
        found = {each.id: each for each in stored}
        for fact in (fact for change in self._essential for fact in change.facts):
            if isinstance(fact, Occurrence):
                found[fact.id] = fact
            elif isinstance(fact, Ending) and (open := found.get(fact.id)):
                found[fact.id] = open._replace(ended=fact.at, interrupted=fact.interrupted)
        return found

    def _write(self, notes_time: bool) -> list[Change]:
        changes, facts = list(islice(self.held, self._at_once)), list[Fact]()
        is_all = len(changes) == len(self.held)
        if is_all:  # neither may be ahead of the events
            facts = [*self.checkpoints.values(), *[Watching(time.time())] * notes_time]
        try:
            self.store.write(changes, self.outbox.receipts.values(), facts)
        except sqlite3.Error as error:
            self._at_once = max(len(changes) // 2, 1)  # fewer may fit
            self._fail(error)
            return []
        self.outbox.receipts.clear()
        self._at_once = min(2 * self._at_once, _AT_ONCE)
        fresh = self._take_stored(changes)
        if is_all:
            self.checkpoints.clear()
            if notes_time:
                self._next_watching = time.monotonic() + _WATCHING_EVERY
            if self.problem:
                self._recover()
        return fresh

    def _take_stored(self, changes: list[Change]) -> list[Change]:
        for change in changes:
            self.held.popleft()
            if change.is_essential:
                self._essential.popleft()
        released, fresh = changes[: self._released], changes[self._released :]
        self._released -= len(released)
        for change in released:
            self.outbox.note_stored(change)
        for change in fresh:
            self.outbox.add(change, is_stored=True)
        return fresh

    def _release(self) -> list[Change]:
        """An alarm must not wait for a disk."""
        changes = list(islice(reversed(self.held), len(self.held) - self._released))[::-1]
        self._released = len(self.held)
        for change in changes:
            self.outbox.add(change, is_stored=False)
        return changes

    def _make_room(self) -> None:
        if len(self.held) <= (1 - _SPARE) * MOST_HELD:
            return
        kept, extra = deque[Change](), _SPARE * MOST_HELD
        for change in self.held:
            if extra > 0 and not (change.is_essential or change.outputs):
                extra -= 1
                self._drop(change)
            else:
                kept.append(change)
        self.held, self._released = kept, len(kept)

    def _drop(self, change: Change) -> None:
        if change.event and self.dropped == self._dropped_before:
            self._notify("error: too many events wait for the store, and some are being dropped")
        self.dropped += change.event is not None

    def _fail(self, error: sqlite3.Error) -> None:
        if not self.problem:
            self._notify(f"error: the store cannot be written ({error}): events wait in memory")
        self.problem, self._next_try = str(error), time.monotonic() + _RETRY
        self.outbox.save_receipts()  # these alone may fit, and they let events be removed

    def _recover(self) -> None:
        self._notify("the store takes events again")
        if lost := self.dropped - self._dropped_before:
            details = json.dumps({"events": lost, "cause": self.problem})
            self.keep(Action(time.time(), "drop", "gateway", None, None, details))
        self.problem, self._dropped_before = None, self.dropped
