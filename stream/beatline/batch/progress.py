"""How far a batch is: a bar on a terminal, and a line now and then in a log."""

import time
from collections.abc import Sequence
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, TextColumn
from rich.progress import Progress as Bar

from beatline.sources.source import Notify

from .archive import Entry
from .job import Outcome

_LOG_INTERVAL = 10.0  # seconds
_MOST_TOLD = 20  # causes and notes: a screenful


class Progress:
    """`done` is the number of recordings that an earlier batch has done."""

    def __init__(self, pending: Sequence[Entry], done: int, notify: Notify) -> None:
        self._notify, self._done, self._total = notify, done, done + len(pending)
        self._failed = self._told = 0
        self._weights = {entry.name: entry.weight for entry in pending}
        self._left = sum(self._weights.values())
        self._first: tuple[float, int] | None = None  # the time and `_left`, once the workers ran
        self._logged = time.monotonic()
        console = Console(stderr=True, soft_wrap=True)
        self._is_live = console.is_interactive
        self._bar = Bar(
            BarColumn(bar_width=24),
            TextColumn("{task.description}"),
            console=console,
            transient=True,
            refresh_per_second=4,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task(self._words(), total=self._left)
        if self._is_live:
            self._bar.start()

    def show(self, outcome: Outcome | None) -> None:
        now = time.monotonic()
        if outcome:
            self._done += 1
            self._left -= self._weights[outcome.name]
            self._first = self._first or (now, self._left)
            self._bar.advance(self._task, self._weights[outcome.name])
            self._failed += bool(outcome.cause)
            if message := outcome.cause or outcome.cells["notes"]:
                self._tell(f"{outcome.name}: {'failed' if outcome.cause else 'note'}: {message}")
        if self._is_live:
            self._bar.update(self._task, description=self._words())
        elif now - self._logged >= _LOG_INTERVAL:
            self._logged = now
            self._notify(self._words())

    def close(self) -> None:
        if self._is_live:
            self._bar.stop()

    def _tell(self, message: str) -> None:
        self._told += 1
        if self._told <= _MOST_TOLD:
            self._notify(message)
        elif self._told == _MOST_TOLD + 1:
            self._notify("the summary has the further causes and notes")

    def _words(self) -> str:
        words = f"{self._done:,} of {self._total:,} done"
        if self._failed:
            words += f", {self._failed:,} failed"
        if self._first and self._first[1] > self._left:
            start, left_then = self._first
            seconds = (time.monotonic() - start) * self._left / (left_then - self._left)
            words += f", about {timedelta(seconds=round(seconds))} left"
        return words
