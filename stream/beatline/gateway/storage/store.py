"""Read and write the store. An event has a row in the outbox until its output has taken it."""

import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby
from operator import itemgetter
from typing import Any, TypeVar

import numpy as np

from .records import (
    Action,
    Admission,
    Alarm,
    Change,
    Checkpoint,
    Ending,
    Fact,
    Listing,
    Minute,
    Occurrence,
    Pause,
    Receipt,
    Stored,
    Strip,
    Watching,
)

TREND_MINUTES = 12 * 60  # each has a slot, and so takes the place of the one that long before
_SAMPLE = np.dtype("<f4")
_WAITING = (
    "SELECT number, events.patient, at, body FROM outbox {} JOIN events USING (number)"
    " WHERE refusal IS NULL AND number > ? AND {} ORDER BY number LIMIT ?"
)
_REMOVE_TAKEN = "DELETE FROM outbox WHERE +output = ? AND number BETWEEN ? AND ?"
_ROWS_AT_ONCE = 32  # in one INSERT, which then costs half as much for each
_OCCURRENCE = "number, id, patient, name, priority, started, ended, interrupted"
_STRIP = "strip_start, fs, units, samples"
_WRITE_AS_IT_IS: dict[type, str] = {
    Ending: "UPDATE occurrences SET ended = ?2, interrupted = ?3 WHERE id = ?1",
    Alarm: "REPLACE INTO alarms VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
    Admission: "REPLACE INTO admissions VALUES (?, ?, ?, ?, ?, ?, ?)",
    Listing: "REPLACE INTO gateway VALUES ('listing', ?)",
    Watching: "REPLACE INTO gateway VALUES ('watching', ?)",
    Action: "INSERT INTO actions VALUES (NULL, ?, ?, ?, ?, ?, ?)",
    Pause: "REPLACE INTO pauses VALUES (?, ?, ?)",
    Minute: f"REPLACE INTO trends VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?2 % {TREND_MINUTES})",
    Receipt: "UPDATE outbox SET refusal = ?3 WHERE number = ?1 AND output = ?2",
}

_Statement = tuple[str, Sequence[object]]
_Record = TypeVar("_Record", Admission, Alarm, Occurrence)


class Store:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def write(
        self, changes: Sequence[Change], receipts: Iterable[Receipt], facts: Iterable[Fact] = ()
    ) -> None:
        """In one transaction, which is on the disk when this returns."""
        events = [(change.event, change.outputs) for change in changes if change.event]
        taken, refused = [], []
        for receipt in receipts:
            if receipt.refusal is None:
                taken.append(receipt[:2])
            else:
                refused.append(receipt)
        facts = chain(refused, *(change.facts for change in changes if change.facts), facts)
        with self._database:
            write = self._database.executemany
            write(_REMOVE_TAKEN, _runs(taken))
            self._insert("events", [event for event, _ in events])
            self._insert(
                "outbox (number, output, patient)",
                [(e.number, output, e.patient) for e, outputs in events for output in outputs],
            )
            for statement, rows in groupby(_statements(facts), itemgetter(0)):
                write(statement, [row for _, row in rows])

    def last_number(self) -> int:
        places = {"events": "number", "occurrences": "number"}
        places |= {"admissions": "after", "pauses": "after"}
        return max(self._all(f"SELECT max({c}) FROM {t}")[0][0] or 0 for t, c in places.items())

    def waiting(
        self, output: str, after: int, most: int, patient: str | None = None
    ) -> list[Stored]:
        if patient is None:
            query = _WAITING.format("", "+output = ?")  # the sign keeps to the order of numbers
            return list(map(Stored._make, self._all(query, after, output, most)))
        query = _WAITING.format("INDEXED BY outbox_lanes", "output = ? AND outbox.patient = ?")
        return list(map(Stored._make, self._all(query, after, output, patient, most)))

    def patients_waiting(self, output: str) -> list[str]:
        query = "SELECT DISTINCT patient FROM outbox WHERE output = ? AND refusal IS NULL"
        return [patient for (patient,) in self._all(query, output)]

    def backlog(self) -> list[tuple[str, int, int]]:
        """Each output, with how many events wait for it and how many it has refused."""
        return self._all(
            "SELECT output, count(*) - count(refusal), count(refusal) FROM outbox GROUP BY output"
        )

    def refused(self, most: int) -> list[tuple[str, str, str]]:
        """The output, its reason and the event, oldest first."""
        return self._all(
            "SELECT output, refusal, body FROM outbox JOIN events USING (number)"
            " WHERE refusal IS NOT NULL ORDER BY number LIMIT ?",
            most,
        )

    def forget_refusals(self) -> int:
        with self._database:
            statement = "UPDATE outbox SET refusal = NULL WHERE refusal IS NOT NULL"
            return self._database.execute(statement).rowcount

    def alarms(self) -> list[Alarm]:
        rows = self._all("SELECT * FROM alarms WHERE active OR NOT acknowledged")
        return [
            _with_flags(Alarm._make(row), "active", "acknowledged", "interrupted") for row in rows
        ]

    def occurrences(self, patient: str, after: int, most: int) -> list[Occurrence]:
        """Newest first, and without their strips."""
        query = f"SELECT {_OCCURRENCE}, NULL FROM occurrences WHERE patient = ? AND number > ?"
        rows = self._all(f"{query} ORDER BY number DESC LIMIT ?", patient, after, most)
        return [_with_flags(Occurrence._make(row), "interrupted") for row in rows]

    def occurrence(self, id: str) -> Occurrence | None:
        query = f"SELECT {_OCCURRENCE}, {_STRIP} FROM occurrences WHERE id = ?"
        for *head, start, fs, units, samples in self._all(query, id):
            strip = Strip(start, fs, units, np.frombuffer(samples, _SAMPLE).astype(float))
            return _with_flags(Occurrence._make([*head, strip]), "interrupted")
        return None

    def admissions(self) -> list[Admission]:
        rows = self._all("SELECT * FROM admissions ORDER BY number")
        return [_with_flags(Admission._make(row), "is_listed") for row in rows]

    def listing(self) -> Listing | None:
        return next(map(Listing._make, self._value("listing")), None)

    def last_watching(self) -> Watching | None:
        return next(map(Watching._make, self._value("watching")), None)

    def actions(self, admission: int | None, before: int, most: int) -> list[tuple[int, Action]]:
        """Newest first, each with its number."""
        whose = "?1 IS NULL" if admission is None else "admission = ?1"
        query = f"SELECT * FROM actions WHERE {whose} AND number < ?2 ORDER BY number DESC LIMIT ?3"
        return [
            (row[0], Action._make(row[1:])) for row in self._all(query, admission, before, most)
        ]

    def pauses(self) -> list[Pause]:
        return list(map(Pause._make, self._all("SELECT * FROM pauses WHERE until")))

    def trend(self, admission: int, since: int) -> list[Minute]:
        query = "SELECT * FROM trends WHERE admission = ? AND minute >= ? ORDER BY minute"
        return [Minute._make(row[:-1]) for row in self._all(query, admission, since)]

    def checkpoint(self, admission: int) -> Checkpoint | None:
        query = (
            "SELECT admission, lead, state, layouts.layout FROM checkpoints"
            " JOIN layouts ON number = checkpoints.layout WHERE admission = ?"
        )
        return next(map(Checkpoint._make, self._all(query, admission)), None)

    def _insert(self, table: str, rows: Sequence[Sequence[object]]) -> None:
        for first in range(0, len(rows), _ROWS_AT_ONCE):
            some = rows[first : first + _ROWS_AT_ONCE]
            places = ", ".join([f"(?{', ?' * (len(some[0]) - 1)})"] * len(some))
            self._database.execute(f"INSERT INTO {table} VALUES {places}", [*chain(*some)])

    def _value(self, key: str) -> list[Any]:
        return self._all("SELECT value FROM gateway WHERE key = ?", key)

    def _all(self, query: str, *values: object) -> list[Any]:
        return self._database.execute(query, values).fetchall()


def _runs(taken: Iterable[tuple[int, str]]) -> list[list[Any]]:
    """Numbers that one output took in a row, as that output, the first and the last."""
    runs: list[list[Any]] = []
    for number, output in taken:
        if runs and runs[-1][2] == number - 1 and runs[-1][0] == output:
            runs[-1][2] = number
        else:
            runs.append([output, number, number])
    return runs


def _statements(facts: Iterable[Fact]) -> Iterator[_Statement]:
    for fact in facts:
        if isinstance(fact, Occurrence):
            assert fact.strip
            samples = fact.strip.samples.astype(_SAMPLE).tobytes()
            statement = f"INSERT INTO occurrences ({_OCCURRENCE}, {_STRIP}) VALUES (?{', ?' * 11})"
            yield statement, (*fact[:-1], *fact.strip[:-1], samples)
        elif isinstance(fact, Checkpoint):
            number = zlib.crc32(fact.layout.encode())  # a layout is larger than a state
            yield "INSERT OR IGNORE INTO layouts VALUES (?, ?)", (number, fact.layout)
            yield "REPLACE INTO checkpoints VALUES (?, ?, ?, ?)", (*fact[:-1], number)
        else:
            yield _WRITE_AS_IT_IS[type(fact)], fact


def _with_flags(record: _Record, *names: str) -> _Record:
    """SQLite gives them as numbers."""
    return record._replace(**{name: bool(getattr(record, name)) for name in names})  # type: ignore[arg-type]
