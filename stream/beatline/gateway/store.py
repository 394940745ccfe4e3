"""Read and write the store. An event has a row in the outbox until its output has taken it."""

import sqlite3
from collections.abc import Sequence
from dataclasses import astuple
from typing import Any

import numpy as np

from .bed import Strip
from .records import Alarm, Change, Occurrence, Receipt, Stored

_SAMPLE = np.dtype("<f4")
_WAITING = (
    "SELECT number, events.patient, at, body FROM outbox {} JOIN events USING (number)"
    " WHERE refusal IS NULL AND number > ? AND {} ORDER BY number LIMIT ?"
)
_OCCURRENCE = "id, patient, name, priority, started, ended"


class Store:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def write(self, changes: Sequence[Change], receipts: Sequence[Receipt]) -> None:
        """In one transaction, which is on the disk when this returns."""
        events = [(change.event, change) for change in changes if change.event]
        essential = [change for change in changes if change.is_essential]
        statements: dict[str, Sequence[Sequence[object]]] = {
            "DELETE FROM outbox WHERE number = ? AND output = ?": [
                receipt[:2] for receipt in receipts if receipt.refusal is None
            ],
            "UPDATE outbox SET refusal = ?3 WHERE number = ?1 AND output = ?2": [
                receipt for receipt in receipts if receipt.refusal is not None
            ],
            "INSERT INTO events VALUES (?, ?, ?, ?)": [event for event, _ in events],
            "INSERT INTO outbox VALUES (?, ?, ?, NULL)": [
                (event.number, output, event.patient)
                for event, change in events
                for output in change.outputs
            ],
            "INSERT INTO occurrences VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)": [
                _row(change.event.number, change.occurrence)
                for change in essential
                if change.event and change.occurrence
            ],
            "UPDATE occurrences SET ended = ? WHERE id = ?": [
                ending for change in essential for ending in change.ended
            ],
            "INSERT OR REPLACE INTO alarms VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)": [
                astuple(alarm) for change in essential for alarm in change.alarms
            ],
        }
        with self._database:
            for statement, rows in statements.items():
                if rows:
                    self._database.executemany(statement, rows)

    def last_number(self) -> int:
        tables = "events", "occurrences"
        return max(self._all(f"SELECT max(number) FROM {table}")[0][0] or 0 for table in tables)

    def alarms(self) -> list[Alarm]:
        rows = self._all("SELECT * FROM alarms WHERE active OR NOT acknowledged")
        return [Alarm(*row[:-2], *map(bool, row[-2:])) for row in rows]

    def waiting(self, output: str, after: int, most: int) -> list[Stored]:
        query = _WAITING.format("", "+output = ?")  # the sign keeps SQLite to the order of numbers
        return list(map(Stored._make, self._all(query, after, output, most)))

    def next_of(self, output: str, patient: str, after: int) -> Stored | None:
        query = _WAITING.format("INDEXED BY outbox_lanes", "output = ? AND outbox.patient = ?")
        return next(map(Stored._make, self._all(query, after, output, patient, 1)), None)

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

    def occurrences(self, patient: str, most: int) -> list[Occurrence]:
        """Newest first, and without their strips."""
        query = f"SELECT {_OCCURRENCE}, NULL FROM occurrences WHERE patient = ?"
        rows = self._all(f"{query} ORDER BY number DESC LIMIT ?", patient, most)
        return list(map(Occurrence._make, rows))

    def occurrence(self, id: str) -> Occurrence | None:
        query = f"SELECT {_OCCURRENCE}, strip_start, fs, units, samples FROM occurrences"
        for *head, start, fs, units, samples in self._all(f"{query} WHERE id = ?", id):
            strip = Strip(start, fs, units, np.frombuffer(samples, _SAMPLE).astype(float))
            return Occurrence._make([*head, strip])
        return None

    def _all(self, query: str, *values: object) -> list[Any]:
        return self._database.execute(query, values).fetchall()


def _row(number: int, occurrence: Occurrence) -> tuple[object, ...]:
    strip = occurrence.strip
    assert strip
    return number, *occurrence[:-1], *strip[:-1], strip.samples.astype(_SAMPLE).tobytes()
