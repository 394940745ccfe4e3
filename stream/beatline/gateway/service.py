"""Put a gateway together from its configuration, and run it on one event loop.

One thread does all but the reading of ports and files. More would only fight over Python's lock.
"""

import asyncio
import sqlite3
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from beatline.engine.plan import Plan
from beatline.sources.source import Notify

from .bed import Bed
from .config import MQTT, Config
from .feed import Feed
from .hospital.fhir import FhirOutlet
from .hospital.mllp import Hl7Outlet
from .inbox import Inbox
from .journal import Journal
from .mqtt.blocks import Device
from .mqtt.intake import Intake
from .mqtt.output import MqttOutlet
from .outlet import Outlet, Trouble
from .scheduler import Channel, Scheduler
from .ward import Ward

TURN = 0.04  # seconds: short beside a beat's delay, and long enough to share a write to the disk
_LAST_DELIVERIES = 3.0  # seconds; what is left then goes out at the next start
_LAST_READS = 1.0  # seconds for the devices to be told to stop


class Gateway:
    def __init__(
        self, config: Config, plan: Plan, database: sqlite3.Connection, notify: Notify
    ) -> None:
        self._notify = notify
        self.journal = Journal(database, config.store.keep_days, notify)
        self.blocks: Counter[str] = Counter()
        self.turn_seconds = 0.0
        self._feeds: list[Feed] = []
        channels, devices = [], {}
        for patient in config.patient:
            channel = Channel(
                Bed(patient.id, patient.name), replace(plan, limits=config.limits_for(patient))
            )
            channels.append(channel)
            if patient.source == MQTT and patient.fs:
                channel.opened.append(inbox := Inbox(patient.fs, patient.units or "counts"))
                trouble = Trouble(patient.id, notify)
                devices[config.samples_topic(patient)] = Device(inbox, self.blocks, trouble)
            else:
                self._feeds.append(Feed(patient, channel.opened, _about(patient.id, notify)))
        self.intake = Intake(config.mqtt, devices, notify) if config.mqtt and devices else None
        self._outlets = {outlet.name: outlet for outlet in _outlets(config, self.journal, notify)}
        for output, count in self.journal.waiting.items():
            if count and output not in self._outlets:
                notify(f"the store keeps {count} events for {output}, which is not configured")
        beds = [channel.bed for channel in channels]
        self.ward = Ward(beds, self.journal, list(self._outlets.values()))
        self._scheduler = Scheduler(self.ward, channels)

    async def run(self, stop: asyncio.Event) -> None:
        async with asyncio.TaskGroup() as group:
            outputs = [group.create_task(outlet.run()) for outlet in self._outlets.values()]
            intake = self.intake and group.create_task(self.intake.run())
            for feed in self._feeds:
                feed.start()
            while not stop.is_set():
                start = time.monotonic()
                self._scheduler.turn()
                self._commit()
                self.turn_seconds = time.monotonic() - start
                # Under overload too, the connections get as much time as the detectors had.
                await asyncio.sleep(max(TURN - self.turn_seconds, self.turn_seconds))
            if intake:
                intake.cancel()
            await self._wind_down()
            for task in outputs:
                task.cancel()
        self._commit(hurry=True)

    def _commit(self, hurry: bool = False) -> bool:
        changes = self.journal.commit(hurry)
        for change in changes:
            for output in change.outputs:
                assert change.event
                self._outlets[output].wake(change.event.patient)
        return bool(changes)

    async def _wind_down(self) -> None:
        for feed in self._feeds:
            feed.stopping.set()
        await _until(lambda: not any(feed.is_alive() for feed in self._feeds), _LAST_READS)
        self._scheduler.finish()
        while self._commit(hurry=True):
            pass
        await _until(
            lambda: not any(map(self.journal.waiting.get, self._outlets)), _LAST_DELIVERIES
        )
        for name in self._outlets:
            if count := self.journal.waiting[name]:
                self._notify(f"{count} events for {name} wait in the store until the next start")


async def _until(is_done: Callable[[], bool], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while not is_done() and time.monotonic() < deadline:
        await asyncio.sleep(TURN)


def _about(patient: str, notify: Notify) -> Notify:
    return lambda message: notify(f"{patient}: {message}")


def _outlets(config: Config, journal: Journal, notify: Notify) -> list[Outlet]:
    patients = {patient.id: patient for patient in config.patient}
    outlets: list[Outlet] = []
    if config.mqtt and config.mqtt.events:
        outlets.append(MqttOutlet(config.mqtt, journal, notify))
    if config.fhir:
        outlets.append(FhirOutlet(config.fhir, patients, journal, notify))
    if config.hl7:
        outlets.append(Hl7Outlet(config.hl7, patients, journal, notify))
    return outlets
