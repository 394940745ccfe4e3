"""The folder of results: what is still to do, each recording's events, and the two tables."""

import hashlib
import json
import os
import shutil
import time
import uuid
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from beatline.analysis.tally import Tally
from beatline.errors import BeatlineError
from beatline.limits import Limits
from beatline.sources.source import Notify

from .archive import Archive, Entry
from .job import Outcome, cannot_write
from .layout import EVENTS, SKIPPED, STATE, SUMMARY, name_events
from .ledger import Ledger
from .table import write_table

OK, FAILED, PENDING = "ok", "failed", "pending"
_COLUMNS = (
    *("file", "status", "cause", "patient", "start", "lead", "fs", "units"),
    *Tally().summary(0, Limits()).as_dict(),
    *("notes", "events"),
)
_DRAFTS = "drafts-"
_REFRESH = 30.0  # seconds between writes of the summary while the batch runs, at the least
_REFRESH_SHARE = 0.02  # of the time, which those writes may take on a very large archive


class Results:
    """`fingerprint` is that of the settings."""

    def __init__(
        self, out: Path, ledger: Ledger, archive: Archive, fingerprint: str, notify: Notify
    ) -> None:
        self._out, self._ledger, self._fingerprint, self._notify = out, ledger, fingerprint, notify
        self._entries = {entry.name: entry for entry in archive.entries}
        self._events = name_events(self._entries)
        self._due = 0.0
        self.drafts = out.resolve() / STATE / f"{_DRAFTS}{uuid.uuid4().hex}"
        self.statuses = {e.name: OK if self._is_done(e) else PENDING for e in archive.entries}

    def count(self) -> Counter[str]:
        return Counter(self.statuses.values())

    def count_noted(self) -> int:
        return sum(row["status"] == OK and bool(row["notes"]) for row in self._rows())

    def keep(self, outcome: Outcome) -> None:
        """A kill between any two steps leaves the recording to be done again."""
        name, path = outcome.name, self._events[outcome.name]
        row = outcome.cells | {"cause": outcome.cause}
        stamp = None
        with writing(self._out):
            if old := self._ledger.get(f"row/{name}"):
                self._ledger.put(f"row/{name}", None)
                # Another recording may have come to have that path.
                if (stale := old["row"].get("events")) and not self._is_anothers(stale, name):
                    (self._out / stale).unlink(missing_ok=True)
            if outcome.draft:
                (self._out / path).parent.mkdir(parents=True, exist_ok=True)
                (self.drafts / outcome.draft).replace(self._out / path)
                row["events"], stamp = path, self._stamp(self._entries[name])
            elif (self._out / path).is_file():  # from a batch that was killed at this step
                (self._out / path).unlink()
        self._ledger.put(f"row/{name}", {"stamp": stamp, "row": row})
        self.statuses[name] = OK if outcome.draft else FAILED

    def refresh_summary(self) -> None:
        """Now and then, so that it can be looked at in a long run."""
        if (start := time.monotonic()) >= self._due:
            self.write_summary()
            now = time.monotonic()
            self._due = now + max(_REFRESH, (now - start) / _REFRESH_SHARE)

    def write_summary(self) -> None:
        self._publish(SUMMARY, _COLUMNS, self._rows())

    def write_skipped(self, skipped: dict[str, str]) -> None:
        rows = ({"file": name, "reason": reason} for name, reason in skipped.items())
        self._publish(SKIPPED, ("file", "reason"), rows)

    def _rows(self) -> Iterator[dict[str, Any]]:
        for name, status in self.statuses.items():
            cells = {} if status == PENDING else self._ledger.get(f"row/{name}")["row"]
            yield cells | {"file": name, "status": status}

    def _is_anothers(self, path: str, name: str) -> bool:
        return path != self._events[name] and path in self._events.values()

    def _is_done(self, entry: Entry) -> bool:
        with suppress(OSError):  # its events are gone
            if known := self._ledger.get(f"row/{entry.name}"):
                return bool(known["stamp"] == self._stamp(entry))
        return False

    def _stamp(self, entry: Entry) -> str:
        """The events' size is in it, as a power cut may leave them short."""
        events = self._events[entry.name]
        facts = self._fingerprint, entry.files, events, (self._out / events).stat().st_size
        return hashlib.sha256(json.dumps(facts).encode()).hexdigest()

    def _publish(self, name: str, columns: Sequence[str], rows: Iterable[dict[str, Any]]) -> None:
        """A table that the user has changed is put aside, and not replaced."""
        path, draft = self._out / name, self.drafts / name
        with writing(self._out):
            write_table(draft, columns, rows)
            with draft.open("ab") as file:
                os.fsync(file.fileno())
            present = _digest(path)
            if os.path.lexists(path) and present not in (self._ledger.get(f"table/{name}") or ()):
                others = (path.with_suffix(f".edited-{number}.csv") for number in count(1))
                aside = path.rename(next(p for p in others if not os.path.lexists(p)))
                self._notify(f"{path} is not as the batch left it, and is kept as {aside.name}")
                present = None
            # Both count as ours, whichever of them a kill leaves there.
            self._ledger.put(f"table/{name}", [_digest(draft), *filter(None, [present])])
            draft.replace(path)


@contextmanager
def open_results(
    out: Path, folder: Path, archive: Archive, fingerprint: str, notify: Notify
) -> Iterator[Results]:
    """No other batch can open them meanwhile."""
    state = out / STATE
    with writing(out):
        state.mkdir(parents=True, exist_ok=True)
    with closing(Ledger(state / "ledger.sqlite", out)) as ledger:
        # One that is gone may have been moved here, and then its results still hold.
        before = ledger.get("folder")
        if before and os.path.isdir(before) and not folder.samefile(before):
            raise BeatlineError(f"{out} holds the results of {before}: choose another --out")
        ledger.put("folder", str(folder))
        for left_by_a_kill in state.glob(f"{_DRAFTS}*"):
            shutil.rmtree(left_by_a_kill, ignore_errors=True)
        results = Results(out, ledger, archive, fingerprint, notify)
        with writing(out):
            results.drafts.mkdir()
        try:
            results.write_skipped(archive.skipped)
            results.refresh_summary()
            yield results
        except BaseException:
            with suppress(BeatlineError):  # the first error is the one to tell
                results.write_summary()
            raise
        else:
            results.write_summary()
        finally:
            shutil.rmtree(results.drafts, ignore_errors=True)


def check_out(out: Path) -> None:
    """Before the long search of an archive."""
    if os.path.lexists(out) and not out.is_dir():
        raise BeatlineError(f"{out} is not a folder: choose another --out")
    for name in () if (out / STATE).is_dir() else (SUMMARY, SKIPPED, EVENTS):
        if os.path.lexists(out / name):
            raise BeatlineError(f"{out / name} exists, and is no batch's: choose another --out")


@contextmanager
def writing(out: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BeatlineError(cannot_write(out, error)) from error


def _digest(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
