"""Remove what is old, or over the store's own limit. What an output has not taken always stays.

A full disk removes nothing: no one asked for that, and another program would take the room.
"""

import math
import sqlite3
import time
from collections import Counter

from beatline.sources.source import Notify

_EVENTS_STEP, _OCCURRENCES_STEP = 1000, 50  # rows looked at in one go: a few milliseconds
_TIGHT = 0.8  # of the store's limit; the rest is room for a backlog
_REST = 1.0  # seconds between passes
_PAST_THE_END = 1 << 62  # as a row's number
_DAY = 86_400  # seconds
_NOT_ON_SHOW = "AND id NOT IN (SELECT id FROM alarms WHERE NOT acknowledged)"
_TIDY_EVERY = 60.0  # seconds
_ADMITTED = "(SELECT number FROM admissions WHERE discharged IS NULL)"
_DISCHARGED = "(SELECT number FROM admissions WHERE discharged)"
_TIDY = (
    *(
        f"DELETE FROM {t} WHERE admission IN {_DISCHARGED}"
        for t in ("trends", "checkpoints", "pauses")
    ),
    f"DELETE FROM actions WHERE at < :before AND ifnull(admission, 0) NOT IN {_ADMITTED}",
    "DELETE FROM admissions WHERE discharged < :before"
    " AND number < (SELECT max(number) FROM admissions)"  # so that no number is used twice
    " AND patient NOT IN (SELECT patient FROM outbox)",
)


class _Sweep:
    """Passes through a table from its oldest row, a step at a time."""

    def __init__(self, table: str, time_column: str, step: int, also: str = "") -> None:
        self._look = (
            f"SELECT count(*), max(number), min({time_column}) FROM (SELECT number, {time_column}"
            f" FROM {table} WHERE number > ? ORDER BY number LIMIT {step})"
        )
        self._remove = (
            f"DELETE FROM {table} WHERE number > ? AND number <= ? AND {time_column} < ?"
            f" AND NOT EXISTS (SELECT 1 FROM outbox WHERE outbox.number = {table}.number) {also}"
        )
        self._step, self._after = step, 0

    def step(self, database: sqlite3.Connection, before: float) -> int | None:
        """Give the number of rows removed, or None once the pass is over."""
        count, last, oldest = database.execute(self._look, (self._after,)).fetchone()
        if last is None or (oldest or 0) >= before:
            self._after = 0
            return None
        with database:
            removed = database.execute(self._remove, (self._after, last, before)).rowcount
        # The pass must end even if rows keep coming, or the other table would never have its turn.
        self._after = last if count == self._step else _PAST_THE_END
        return removed


class Retention:
    def __init__(self, database: sqlite3.Connection, days: float, notify: Notify) -> None:
        self.removed_early = Counter(events=0, episodes=0)
        self._notify = notify
        self._database, self._seconds = database, days * _DAY
        self._events = _Sweep("events", "at", _EVENTS_STEP)
        self._occurrences = _Sweep("occurrences", "ended", _OCCURRENCES_STEP, _NOT_ON_SHOW)
        self._events_are_done = self._was_tight = False
        self._rest_until = self._next_tidy = 0.0

    @property
    def used_bytes(self) -> int:
        return (self._ask("page_count") - self._ask("freelist_count")) * self._ask("page_size")

    def step(self) -> None:
        """A little of the work."""
        if time.monotonic() < self._rest_until:
            return
        old = time.time() - self._seconds
        if time.monotonic() >= self._next_tidy:
            self._next_tidy = time.monotonic() + _TIDY_EVERY
            with self._database:
                for statement in _TIDY:
                    self._database.execute(statement, {"before": old})
        is_tight = self.used_bytes > _TIGHT * self._ask("max_page_count") * self._ask("page_size")
        # Strips are worth more than beats, so they make room only when the beats could not.
        self._was_tight = is_tight = is_tight and (self._was_tight or not self._events_are_done)
        sweep = self._occurrences if self._events_are_done else self._events
        removed = sweep.step(self._database, math.inf if is_tight else old)
        if removed is None:
            self._rest_until = time.monotonic() + _REST * self._events_are_done
            self._events_are_done = not self._events_are_done
        elif removed and is_tight:
            self._count("episodes" if self._events_are_done else "events", removed)

    def _count(self, kind: str, removed: int) -> None:
        if not self.removed_early[kind]:
            self._notify(f"warning: the store is at store.max_mb, so {kind} go before keep_days")
        self.removed_early[kind] += removed

    def _ask(self, pragma: str) -> int:
        return int(self._database.execute(f"PRAGMA {pragma}").fetchone()[0])
