"""Open the gateway's SQLite file, and bring it to this version's tables."""

import os
import sqlite3
from contextlib import ExitStack, closing
from pathlib import Path

from beatline.errors import BeatlineError

_APPLICATION = int.from_bytes(b"BtLn")
_PAGE_BYTES = 4096
_LARGEST_LOG = 16 << 20  # bytes to which the write-ahead log shrinks back
_BUSY_WAIT = 0.05  # seconds; someone else's lock must not hold up the patients

# A store's `user_version` is the number of these that it has had. Never change one: add another.
_MIGRATIONS = (
    """
    CREATE TABLE events (
        number INTEGER PRIMARY KEY, patient TEXT NOT NULL, at REAL NOT NULL, body TEXT NOT NULL
    );
    CREATE TABLE outbox (
        number INTEGER, output TEXT, patient TEXT NOT NULL, refusal TEXT,
        PRIMARY KEY (number, output)
    ) WITHOUT ROWID;
    CREATE INDEX outbox_lanes ON outbox (output, patient, number);
    CREATE TABLE occurrences (
        number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, patient TEXT NOT NULL,
        name TEXT NOT NULL, priority TEXT NOT NULL, started REAL NOT NULL, ended REAL,
        strip_start REAL NOT NULL, fs REAL NOT NULL, units TEXT NOT NULL, samples BLOB NOT NULL
    );
    CREATE INDEX occurrences_of_patient ON occurrences (patient, number);
    CREATE TABLE alarms (
        patient TEXT, name TEXT, priority TEXT NOT NULL, id TEXT NOT NULL, started REAL NOT NULL,
        stream_time REAL NOT NULL, count INTEGER NOT NULL, active INTEGER NOT NULL,
        acknowledged INTEGER NOT NULL,
        PRIMARY KEY (patient, name)
    ) WITHOUT ROWID;
    """,
    """
    ALTER TABLE occurrences ADD interrupted INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE alarms ADD first_started REAL;
    ALTER TABLE alarms ADD interrupted INTEGER NOT NULL DEFAULT 0;
    UPDATE alarms SET first_started = started;
    CREATE TABLE admissions (
        number INTEGER PRIMARY KEY, patient TEXT NOT NULL, after INTEGER NOT NULL,
        settings TEXT NOT NULL, is_listed INTEGER NOT NULL, admitted REAL NOT NULL, discharged REAL
    );
    CREATE TABLE actions (
        number INTEGER PRIMARY KEY AUTOINCREMENT, at REAL NOT NULL, action TEXT NOT NULL,
        by TEXT NOT NULL, patient TEXT, admission INTEGER, details TEXT NOT NULL
    );
    CREATE INDEX actions_of_admission ON actions (admission, number);
    CREATE TABLE pauses (
        admission INTEGER PRIMARY KEY, after INTEGER NOT NULL, until REAL NOT NULL
    );
    CREATE TABLE trends (
        admission INTEGER, minute INTEGER NOT NULL, lowest REAL NOT NULL, mean REAL NOT NULL,
        highest REAL NOT NULL, pvcs INTEGER NOT NULL, slot INTEGER,
        PRIMARY KEY (admission, slot)
    ) WITHOUT ROWID;
    CREATE TABLE layouts (number INTEGER PRIMARY KEY, layout TEXT NOT NULL);
    CREATE TABLE checkpoints (
        admission INTEGER PRIMARY KEY, lead TEXT NOT NULL, state BLOB NOT NULL,
        layout INTEGER NOT NULL
    );
    CREATE TABLE gateway (key TEXT PRIMARY KEY, value NOT NULL);
    """,
)


def connect(path: Path | None, megabytes: int, stack: ExitStack) -> sqlite3.Connection:
    """Without a path it is in memory. `stack` closes it."""
    try:
        if path:
            os.close(os.open(path, os.O_RDWR | os.O_CREAT, 0o600))  # it holds health data
            stack.enter_context(closing(_lock(path)))
        database = sqlite3.connect(path.absolute() if path else ":memory:", timeout=_BUSY_WAIT)
        stack.enter_context(closing(database))
        _migrate(database, path)
        database.executescript(
            f"""
            PRAGMA journal_mode = WAL;
            PRAGMA synchronous = FULL;
            PRAGMA journal_size_limit = {_LARGEST_LOG};
            PRAGMA max_page_count = {(megabytes << 20) // _PAGE_BYTES};
            """
        )
    except (sqlite3.Error, OSError) as error:
        cause = getattr(error, "strerror", error)
        raise BeatlineError(f"store.path: cannot use {path}: {cause}") from error
    return database


def _lock(path: Path) -> sqlite3.Connection:
    """In a file of its own, so that others may still read the store. A kill releases it."""
    lock = sqlite3.connect(f"{path.resolve()}-lock", timeout=0)
    try:
        lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        lock.close()
        if error.sqlite_errorname != "SQLITE_BUSY":
            raise
        raise BeatlineError(f"store.path: another gateway is using {path}") from None
    return lock


def _migrate(database: sqlite3.Connection, path: Path | None) -> None:
    application, version, tables = database.execute(
        "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master)"
        " FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if tables and application != _APPLICATION:
        raise BeatlineError(f"store.path: {path} is another program's database")
    if version > len(_MIGRATIONS):
        raise BeatlineError(
            f"store.path: {path} has schema {version}, and this Beatline reads up to "
            f"{len(_MIGRATIONS)}: upgrade it"
        )
    for number, script in enumerate(_MIGRATIONS[version:], version + 1):
        database.executescript(
            f"PRAGMA page_size = {_PAGE_BYTES}; BEGIN; {script};"
            f"PRAGMA application_id = {_APPLICATION}; PRAGMA user_version = {number}; COMMIT"
        )
