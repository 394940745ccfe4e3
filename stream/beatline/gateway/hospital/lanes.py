"""Deliver one message at a time for each patient, so that one who is stuck holds up no other."""

import asyncio
import json
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

from beatline.events import Beat, Episode, Event, Quality
from beatline.gateway.backoff import Backoff
from beatline.gateway.bed import Bed
from beatline.gateway.config import Hospital, Patient
from beatline.gateway.journal import Journal
from beatline.gateway.outlet import Outlet
from beatline.gateway.records import Stored
from beatline.sources.source import Notify

PATIENCE = 10.0  # seconds for an answer
_LONGEST_PAUSE = 30.0  # seconds
_DOUBTS = 3  # answers that may be about the message or about the receiver, before it is set aside


class NotNow(Exception):
    """The receiver or the network is at fault."""


class Refused(Exception):
    """The message is."""


class Doubted(Refused):
    """Either may be."""


class LaneOutlet(Outlet):
    """It takes episodes, the signal's quality, and a heart rate now and then."""

    def __init__(
        self,
        name: str,
        settings: Hospital,
        patients: Mapping[str, Patient],
        journal: Journal,
        notify: Notify,
    ) -> None:
        super().__init__(name, journal, notify)
        self._every, self._patients = settings.heart_rate_every, patients
        self._rate_sent: dict[str, float] = {}  # the stream time, for each patient
        self._after: dict[str, int] = {}  # the last number settled, for each patient
        self._busy: set[str] = set()
        self._woken: asyncio.Queue[str] = asyncio.Queue()
        self.rewind()

    @abstractmethod
    async def send(self, event: dict[str, Any], patient: Patient) -> None:
        """Return once the receiver has taken it."""

    def wants(self, bed: Bed, event: Event) -> bool:
        if not isinstance(event, Beat):
            return isinstance(event, Episode | Quality)
        since = event.time - self._rate_sent.get(bed.id, -self._every)
        if event.heart_rate is None or bed.signal != "good" or 0 <= since < self._every:
            return False
        self._rate_sent[bed.id] = event.time
        return True

    def wake(self, patient: str) -> None:
        if patient not in self._busy:
            self._busy.add(patient)
            self._woken.put_nowait(patient)

    def rewind(self) -> None:
        self._after.clear()
        for patient in self.journal.store.patients_waiting(self.name):
            self.wake(patient)

    async def run(self) -> None:
        async with asyncio.TaskGroup() as lanes:
            while True:
                lanes.create_task(self._drain(await self._woken.get()))

    async def _drain(self, id: str) -> None:
        # One who has left the configuration may still have events in the store.
        patient = self._patients.get(id) or Patient.model_construct(id=id, source="")
        while event := self.journal.store.next_of(self.name, id, self._after.setdefault(id, 0)):
            self.settle(event, await self._deliver(event, patient))
            if id in self._after:
                self._after[id] = event.number
            else:  # rewound meanwhile: the store must know of this one before it is read again
                self.journal.save_receipts()
        self._busy.remove(id)

    async def _deliver(self, event: Stored, patient: Patient) -> str | None:
        """Give the reason, if it was refused."""
        backoff, doubts = Backoff(_LONGEST_PAUSE), 0
        while True:
            try:
                await self.send(json.loads(event.body), patient)
                self.trouble.clear()
                return None
            except Refused as refusal:
                doubts += 1
                if not isinstance(refusal, Doubted) or doubts == _DOUBTS:
                    self.trouble.clear()
                    return str(refusal)
            except TimeoutError:
                self.trouble.set(f"no answer in {PATIENCE:g} s")
            except (NotNow, OSError) as error:
                self.trouble.set(str(error))
            await asyncio.sleep(backoff.next())
