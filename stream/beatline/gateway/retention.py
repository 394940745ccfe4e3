"""Remove what is old, or in the way. What an output has not taken is never removed."""

import math
import sqlite3
import time

_EVENTS_STEP, _OCCURRENCES_STEP = 1000, 50  # rows looked at in one go: a few milliseconds
_TIGHT = 0.8  # of the store's limit; the rest is room for a backlog
_REST = 1.0  # seconds between passes
_DAY = 86_400  # seconds
_NOT_ON_SHOW = "AND id NOT IN (SELECT id FROM alarms WHERE NOT acknowledged)"


class _Sweep:
    """Passes through a table from its oldest row, a step at a time."""

    def __init__(self, table: str, time_column: str, step: int, also: str = "") -> None:
        self._look = (
            f"SELECT max(number), min({time_column}) FROM (SELECT number, {time_column}"
            f" FROM {table} WHERE number > ? ORDER BY number LIMIT {step})"
        )
        self._remove = (
            f"DELETE FROM {table} WHERE number > ? AND number <= ? AND {time_column} < ?"
            f" AND NOT EXISTS (SELECT 1 FROM outbox WHERE outbox.number = {table}.number) {also}"
        )
        self._after = 0

    def step(self, database: sqlite3.Connection, before: float) -> bool:
        """Say whether the pass goes on."""
        last, oldest = database.execute(self._look, (self._after,)).fetchone()
        if last is None or (oldest or 0) >= before:
            self._after = 0
            return False
        with database:
            database.execute(self._remove, (self._after, last, before))
        self._after = last
        return True


class Retention:
    def __init__(self, database: sqlite3.Connection, days: float) -> None:
        self._database, self._seconds = database, days * _DAY
        self._events = _Sweep("events", "at", _EVENTS_STEP)
        self._occurrences = _Sweep("occurrences", "ended", _OCCURRENCES_STEP, _NOT_ON_SHOW)
        self._events_are_done = self._was_tight = False
        self._rest_until = 0.0

    @property
    def used_bytes(self) -> int:
        return (self._ask("page_count") - self._ask("freelist_count")) * self._ask("page_size")

    def step(self, is_full: bool) -> None:
        """A little of the work. `is_full` says that a write has failed."""
        if time.monotonic() < self._rest_until:
            return
        limit = self._ask("max_page_count") * self._ask("page_size")
        is_tight = is_full or self.used_bytes > _TIGHT * limit
        # Strips are worth more than beats, so they make room only when the beats could not.
        self._was_tight = is_tight = is_tight and (self._was_tight or not self._events_are_done)
        before = math.inf if is_tight else time.time() - self._seconds
        if not self._events_are_done:
            self._events_are_done = not self._events.step(self._database, before)
        elif not self._occurrences.step(self._database, before):
            self._events_are_done, self._rest_until = False, time.monotonic() + _REST

    def _ask(self, pragma: str) -> int:
        return int(self._database.execute(f"PRAGMA {pragma}").fetchone()[0])
