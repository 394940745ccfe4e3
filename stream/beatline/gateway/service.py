"""Put a gateway together from its configuration, and run it on one event loop.

One thread does all but the reading of ports and files. More would only fight over Python's lock.
"""

import asyncio
import math
import sqlite3
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from threading import Event

import numpy as np

from beatline.engine.plan import Plan
from beatline.errors import BeatlineError
from beatline.sources.source import Notify

from .bed import Bed
from .config import Config
from .config_file import read_config
from .fields import Section
from .hospital.fhir import FhirOutlet
from .hospital.mllp import Hl7Outlet
from .mqtt import fast_path
from .mqtt.output import MqttOutlet
from .outlet import Outlet
from .patients.devices import Devices
from .patients.register import Register
from .patients.roster import Roster
from .ring import Rings
from .scheduler import Scheduler
from .storage.journal import Journal
from .ward import Ward

TURN = 0.04  # seconds: short beside a beat's delay, and long enough to share a write to the disk
_PAUSE = 1 / 3  # of a turn's time, left to the connections under overload too: what they need
_LAST_DELIVERIES = 3.0  # seconds; what is left then goes out at the next start
_LAST_READS = 1.0  # seconds for the devices to be told to stop
_FIXED = "model", "store", "web", "mqtt", "fhir", "hl7"  # until the next start


class Gateway:
    """`path` is the file that `config` was read from."""

    def __init__(
        self, path: Path, config: Config, plan: Plan, database: sqlite3.Connection, notify: Notify
    ) -> None:
        self._path, self._notify = path, notify
        self.journal = Journal(database, config.store.keep_days, notify)
        self.turn_seconds, self.is_stopping = 0.0, False
        self.config_problem: str | None = None
        self._reloading = asyncio.Lock()
        register = Register(self.journal.store.admissions())
        outlets = _outlets(config, register, self.journal, notify)
        self._outlets = {outlet.name: outlet for outlet in outlets}
        for output, count in self.journal.outbox.waiting.items():
            if count and output not in self._outlets:
                notify(f"the store keeps {count} events for {output}, which is not configured")
        beds = [Bed(id, each.number, each.after) for id, each in register.present.items()]
        self.ward = Ward(beds, self.journal, outlets)
        self._scheduler = Scheduler(self.ward, plan, notify)
        self.devices = Devices(config, self._scheduler.rings, notify)
        self.roster = Roster(config, register, self.ward, self._scheduler, self.devices)
        self._load(config)

    async def run(self, stop: asyncio.Event, hangup: Event) -> None:
        """Setting `hangup` reloads the configuration."""
        async with asyncio.TaskGroup() as group:
            outputs = [group.create_task(outlet.run()) for outlet in self._outlets.values()]
            inputs = [group.create_task(self._reload_on(hangup))]
            if intake := self.devices.intake:
                inputs.append(group.create_task(intake.run()))
            while not stop.is_set():
                start = time.monotonic()
                if intake:
                    intake.release_overdue()
                self._scheduler.turn()
                self.ward.end_lapsed_pauses()
                self.commit()
                self.turn_seconds = time.monotonic() - start
                await asyncio.sleep(max(TURN - self.turn_seconds, _PAUSE * self.turn_seconds))
            for task in inputs:
                task.cancel()
            await self._wind_down()
            for task in outputs:
                task.cancel()
        self.commit(hurry=True)

    async def reload(self, by: str) -> None:
        """A file that is refused changes nothing."""
        async with self._reloading:
            try:
                file = await asyncio.to_thread(read_config, self._path)
                if self.is_stopping:
                    return
                self._load(file)
            except BeatlineError as error:
                self.config_problem = f"it was refused, and the old one stays in force: {error}"
                self._notify(f"error: the configuration: {self.config_problem}")
                self.ward.log("refuse_reload", by, None, {"cause": str(error)})
                raise
        running = self.roster.config
        later = ", ".join(name for name in _FIXED if _plain(file, name) != _plain(running, name))
        self.config_problem = f"changes to {later} wait for a restart" if later else None
        self.ward.log("reload", by, None, {})
        self._notify(f"reloaded {self._path}, and watching {len(self.ward.beds)} patient(s)")
        if self.config_problem:
            self._notify(f"warning: {self.config_problem}")

    def commit(self, hurry: bool = False) -> None:
        for change in self.journal.commit(hurry):
            for output in change.outputs:
                assert change.event
                self._outlets[output].wake(change.event.patient)

    def _load(self, file: Config) -> None:
        try:
            self.roster.load(file)
        except BeatlineError as error:
            raise BeatlineError(f"{self._path} does not fit the ward as it is: {error}") from None
        if gone := self.roster.overruled:
            self._notify(f"warning: the file still lists {', '.join(gone)}, who were discharged")

    async def _reload_on(self, hangup: Event) -> None:
        while True:
            await asyncio.sleep(TURN)
            if hangup.is_set():
                hangup.clear()
                with suppress(BeatlineError):  # it has been told
                    await self.reload("SIGHUP")

    async def _wind_down(self) -> None:
        self.is_stopping = True
        self.devices.disconnect_all()
        self._scheduler.finish()
        held = math.inf
        while len(self.journal.held) < held:
            held = len(self.journal.held)
            self.commit(hurry=True)
        await _until(lambda: not self.devices.is_reading, _LAST_READS)
        outbox = self.journal.outbox
        await _until(lambda: not any(map(outbox.waiting.get, self._outlets)), _LAST_DELIVERIES)
        for name in self._outlets:
            if count := outbox.waiting[name]:
                self._notify(f"{count} events for {name} wait in the store until the next start")


def load_kernels() -> None:
    """Or compile them, so that the first samples do not wait for it."""
    no_one, rings = np.empty(0, np.int64), Rings()
    rings.write_blocks(no_one, rings.take_waiting(no_one))
    fast_path.sort([], np.empty(0, fast_path.TallyState.dtype), no_one)


async def _until(is_done: Callable[[], bool], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while not is_done() and time.monotonic() < deadline:
        await asyncio.sleep(TURN)


def _plain(config: Config, name: str) -> object:
    """Without what a table has cached, such as a TLS context, which never equals another."""
    value = getattr(config, name)
    if not isinstance(value, Section):
        return value
    return [getattr(value, key) for key in type(value).model_fields]


def _outlets(config: Config, register: Register, journal: Journal, notify: Notify) -> list[Outlet]:
    outlets: list[Outlet] = []
    if config.mqtt and config.mqtt.events:
        outlets.append(MqttOutlet(config.mqtt, journal, notify))
    if config.fhir:
        outlets.append(FhirOutlet(config.fhir, register.patient_of, journal, notify))
    if config.hl7:
        outlets.append(Hl7Outlet(config.hl7, register.patient_of, journal, notify))
    return outlets
