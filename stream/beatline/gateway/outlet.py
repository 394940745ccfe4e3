"""What every output has in common."""

import time
from abc import ABC, abstractmethod

from beatline.core.schema import Event
from beatline.sources.source import Notify

from .bed import Bed
from .storage.journal import Journal
from .storage.records import Receipt, Stored

LONGEST_REASON = 300  # characters
_QUIET = 60.0  # seconds between reports of one kind, so that a fault cannot flood the log


class Trouble:
    """The present problem of one connection. Only its changes are reported."""

    def __init__(self, subject: str, notify: Notify) -> None:
        self.problem: str | None = None
        self._subject, self._notify = subject, notify
        self._quiet_until, self._has_told = 0.0, False

    def set(self, problem: str) -> None:
        self.problem = problem
        if time.monotonic() >= self._quiet_until:
            self._quiet_until, self._has_told = time.monotonic() + _QUIET, True
            self._notify(f"error: {self._subject}: {problem}")

    def clear(self) -> None:
        if self._has_told:
            self._notify(f"{self._subject} works again")
        self.problem, self._has_told = None, False


class Outlet(ABC):
    def __init__(self, name: str, journal: Journal, notify: Notify) -> None:
        self.name, self.journal = name, journal
        self.trouble = Trouble(name, notify)
        self.delivered = 0
        self.warning: str | None = None  # of something that it works in spite of
        self._refusals = Trouble(f"{name} refused an event, which is set aside", notify)

    @abstractmethod
    def wants(self, bed: Bed, event: Event) -> bool: ...

    @abstractmethod
    def wake(self, patient: str) -> None:
        """An event of theirs may be delivered."""

    @abstractmethod
    def rewind(self) -> None:
        """Events that were set aside are waiting again."""

    @abstractmethod
    async def run(self) -> None:
        """Deliver until cancelled."""

    def settle(self, event: Stored, refusal: str | None = None) -> None:
        if refusal is None:
            self.delivered += 1
        else:
            refusal = refusal[:LONGEST_REASON]
            self._refusals.set(f"{event.patient}: {refusal}")
        self.journal.outbox.settle(Receipt(event.number, self.name, refusal))
