"""Deliver one message at a time for each patient, so that one who is stuck holds up no other."""

import asyncio
import json
import time
from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from beatline.core.schema import Beat, Episode, Event, Quality
from beatline.gateway.backoff import Backoff
from beatline.gateway.bed import Bed
from beatline.gateway.config import Hospital, Patient
from beatline.gateway.outlet import LONGEST_REASON, Outlet
from beatline.gateway.storage.journal import Journal
from beatline.gateway.storage.records import Stored
from beatline.sources.source import Notify

PATIENCE = 10.0  # seconds for an answer
_LONGEST_PAUSE, _LONGEST_DOUBTED_PAUSE = 30.0, 10.0  # seconds
_OVERTAKEN = 5.0  # seconds of doubt, after which other subjects go first
_GIVEN_UP = 120.0  # seconds of doubt, after which a message may be set aside
_PAGE = 50  # events read at once
_HEART_RATE = "beat"


class NotNow(Exception):
    """The receiver or the network is at fault."""


class Refused(Exception):
    """The message is."""


class Doubted(Exception):
    """Either may be."""


@dataclass
class _Doubt:
    """About one subject: an episode's name, the quality, or the heart rate."""

    since: float = field(default_factory=time.monotonic)
    others_pass: bool = False  # so the receiver works, and knows the patient


@dataclass
class _Lane:
    news: asyncio.Event = field(default_factory=asyncio.Event)
    doubts: dict[str, _Doubt] = field(default_factory=dict)


class LaneOutlet(Outlet):
    """It takes episodes, the signal's quality, and a heart rate now and then."""

    def __init__(
        self,
        name: str,
        settings: Hospital,
        patient_of: Callable[[Stored], Patient],
        journal: Journal,
        notify: Notify,
    ) -> None:
        super().__init__(name, journal, notify)
        self._every, self._patient_of = settings.heart_rate_every, patient_of
        self._rate_sent: dict[str, tuple[Bed, float]] = {}  # and the stream time, by patient
        self._lanes: dict[str, _Lane] = {}  # of the patients who have events waiting
        self._stuck: set[str] = set()  # those of them who have had a failure
        self._woken: asyncio.Queue[str] = asyncio.Queue()
        self.rewind()

    @abstractmethod
    async def send(self, event: dict[str, Any], patient: Patient) -> None:
        """Return once the receiver has taken it."""

    def wants(self, bed: Bed, event: Event) -> bool:
        if not isinstance(event, Beat):
            return isinstance(event, Episode | Quality)
        last, sent = self._rate_sent.get(bed.id, (None, 0))
        is_recent = last is bed and 0 <= event.time - sent < self._every
        if event.heart_rate is None or bed.signal != "good" or is_recent:
            return False
        self._rate_sent[bed.id] = bed, event.time
        return True

    def wake(self, patient: str) -> None:
        if patient not in self._lanes:
            self._lanes[patient] = _Lane()
            self._woken.put_nowait(patient)
        self._lanes[patient].news.set()

    def rewind(self) -> None:
        for patient in self.journal.store.patients_waiting(self.name):
            self.wake(patient)

    async def run(self) -> None:
        async with asyncio.TaskGroup() as lanes:
            while True:
                lanes.create_task(self._drain(await self._woken.get()))

    async def _drain(self, patient: str) -> None:
        lane, backoff = self._lanes[patient], Backoff(_LONGEST_DOUBTED_PAUSE)
        while lane.news.is_set():
            lane.news.clear()
            if not await self._go_through(patient, lane.doubts):
                with suppress(TimeoutError):
                    await asyncio.wait_for(lane.news.wait(), backoff.next())
                lane.news.set()
        del self._lanes[patient]
        self._stuck.discard(patient)
        if not self._stuck:
            self.trouble.clear()

    async def _go_through(self, patient: str, doubts: dict[str, _Doubt]) -> bool:
        """Say whether none is left. Events of one subject never overtake each other."""
        held_up: set[str] = set()
        for stored in self._waiting(patient):
            event = json.loads(stored.body)
            if (subject := event.get("name", event["type"])) in held_up:
                continue
            try:
                await self._deliver(event, self._patient_of(stored))
            except Refused as refusal:
                self.settle(stored, str(refusal))
            except Doubted as answer:
                doubt = doubts.setdefault(subject, _Doubt())
                lasted = time.monotonic() - doubt.since
                if lasted >= _GIVEN_UP and (doubt.others_pass or subject == _HEART_RATE):
                    self.settle(stored, str(answer))
                    continue
                self._fail(patient, f"{answer}, so it is tried again")
                if lasted < _OVERTAKEN:
                    return False
                held_up.add(subject)
            else:
                self.settle(stored)
                doubts.pop(subject, None)
                for doubt in doubts.values():
                    doubt.others_pass = True
        return not held_up

    def _waiting(self, patient: str) -> Iterator[Stored]:
        after = 0
        while events := self.journal.outbox.events(self.name, after, _PAGE, patient):
            yield from events
            after = events[-1].number

    async def _deliver(self, event: dict[str, Any], patient: Patient) -> None:
        """Until the receiver answers."""
        backoff = Backoff(_LONGEST_PAUSE)
        while True:
            try:
                return await self.send(event, patient)
            except TimeoutError:
                self._fail(patient.id, f"no answer in {PATIENCE:g} s")
            except (NotNow, OSError) as error:
                self._fail(patient.id, str(error))
            await asyncio.sleep(backoff.next())

    def _fail(self, patient: str, problem: str) -> None:
        self._stuck.add(patient)
        self.trouble.set(problem[:LONGEST_REASON])
