"""What a batch has done, kept so that the next can go on. It is also the lock on the results."""

import json
import os
import sqlite3
from pathlib import Path
from typing import Any

from beatline.errors import BeatlineError

from .job import cannot_write

# With an exclusive lock, WAL needs no shared memory, and so works on a network's disk too.
_SET_UP = """
PRAGMA locking_mode = EXCLUSIVE;
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
BEGIN EXCLUSIVE;
CREATE TABLE IF NOT EXISTS facts (key BLOB PRIMARY KEY, value TEXT NOT NULL);
COMMIT;
"""


class Ledger:
    """Values that JSON can hold, by name. Each change is whole, and outlasts a kill."""

    def __init__(self, path: Path, out: Path) -> None:
        self._path, self._out = path, out
        try:
            self._database = sqlite3.connect(path, timeout=0, isolation_level=None)
            self._database.executescript(_SET_UP)
        except sqlite3.Error as error:
            raise self._explained(error) from error

    def get(self, key: str) -> Any:
        rows = self._execute("SELECT value FROM facts WHERE key = ?", key)
        return json.loads(rows[0][0]) if rows else None

    def put(self, key: str, value: object) -> None:
        self._execute("INSERT OR REPLACE INTO facts VALUES (?, ?)", key, json.dumps(value))

    def close(self) -> None:
        self._database.close()

    def _execute(self, statement: str, key: str, *values: str) -> list[Any]:
        try:
            return self._database.execute(statement, (os.fsencode(key), *values)).fetchall()
        except sqlite3.Error as error:
            raise self._explained(error) from error

    def _explained(self, error: sqlite3.Error) -> BeatlineError:
        if error.sqlite_errorname.startswith("SQLITE_BUSY"):
            return BeatlineError(f"another batch is writing to {self._out}: let it end first")
        if error.sqlite_errorname.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
            return BeatlineError(f"{self._path} is damaged: remove it, to analyse all afresh")
        return BeatlineError(cannot_write(self._out, error))
