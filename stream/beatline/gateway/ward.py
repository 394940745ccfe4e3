"""Every patient's events, given an id and a time of day, and the alarms that they raise."""

import base64
import json
import os
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from beatline.core.rhythm.episodes import PRIORITIES
from beatline.events import Episode, Event, Quality
from beatline.sources.source import Block

from .bed import Bed
from .journal import Journal
from .outlet import Outlet
from .records import Alarm, Change, Occurrence, Stored
from .timestamps import iso

UNMONITORED = "lead_off", "no_signal"
_UNMONITORED_PRIORITY = "medium"  # an arrest would go unseen
_ESSENTIAL = "episode", "quality"
_RUN_LETTERS = 10  # with ten for the count, an id fits the 20 characters of HL7's control id
_encode = json.JSONEncoder(ensure_ascii=False).encode


class Ward:
    """An alarm is shown until it has both ended and been acknowledged."""

    def __init__(
        self, beds: Sequence[Bed], journal: Journal, outlets: Sequence[Outlet] = ()
    ) -> None:
        self.beds = {bed.id: bed for bed in beds}
        self.journal, self.outlets = journal, outlets
        self.counts: Counter[str] = Counter()
        self.alarms = {(alarm.patient, alarm.name): alarm for alarm in journal.store.alarms()}
        self._run = base64.b32encode(os.urandom(_RUN_LETTERS)).decode().lower()[:_RUN_LETTERS]
        self._number = journal.store.last_number()
        for alarm in [alarm for alarm in self.alarms.values() if alarm.active]:
            self._end_interrupted(alarm)

    def record(self, bed: Bed, block: Block, events: list[Event]) -> None:
        if len(block):
            bed.add(block)
        for event in events:
            change = self._stamp(bed, event)
            if isinstance(event, Episode):
                self._follow_episode(bed, event, change)
            elif isinstance(event, Quality):
                self._follow_signal(bed, event, change)
            self.journal.add(change)

    def announce(self, bed: Bed, event: Event) -> None:
        """An event that raises no alarm."""
        self.journal.add(self._stamp(bed, event))

    def acknowledge(self, id: str) -> bool:
        """By the latest occurrence, so that no one acknowledges one that they have not seen."""
        for alarm in self.alarms.values():
            if alarm.id == id:
                change = Change()
                self._set(replace(alarm, acknowledged=True), change)
                self.journal.add(change)
                return True
        return False

    def _stamp(self, bed: Bed, event: Event, at: float | None = None, **more: object) -> Change:
        bed.note(event)
        self._number += 1
        self.counts[event.type] += 1
        id, at = f"{self._run}{self._number:010x}", at or bed.clock.origin + event.time
        body = event.to_dict() | {"id": id, "patient": bed.id, "timestamp": iso(at)} | more
        return Change(
            Stored(self._number, bed.id, at, _encode(body)),
            id,
            [outlet.name for outlet in self.outlets if outlet.wants(bed, event)],
            event.type in _ESSENTIAL,
        )

    def _follow_episode(self, bed: Bed, event: Episode, change: Change) -> None:
        if event.state == "start":
            self._raise(bed, event.name, event.priority, event, change)
        else:
            self._lower(bed.id, event.name, change)

    def _follow_signal(self, bed: Bed, event: Quality, change: Change) -> None:
        for state in UNMONITORED:
            if state != event.state:
                self._lower(bed.id, state, change)
        if event.state in UNMONITORED:
            self._lower(bed.id, event.state, change)
            self._raise(bed, event.state, _UNMONITORED_PRIORITY, event, change)

    def _raise(self, bed: Bed, name: str, priority: str, event: Event, change: Change) -> None:
        assert change.event
        strip = bed.strip(event.reported)
        change.occurrence = Occurrence(
            change.id, bed.id, name, priority, change.event.at, None, strip
        )
        alarm = Alarm(bed.id, name, priority, change.id, change.event.at, event.time)
        if (earlier := self.alarms.get((bed.id, name))) and not earlier.acknowledged:
            highest = max(priority, earlier.priority, key=PRIORITIES.index)
            alarm = replace(alarm, priority=highest, count=earlier.count + 1)
        self._set(alarm, change)

    def _lower(self, patient: str, name: str, change: Change) -> None:
        if (alarm := self.alarms.get((patient, name))) and alarm.active:
            change.ended.append((change.event.at if change.event else time.time(), alarm.id))
            self._set(replace(alarm, active=False), change)

    def _set(self, alarm: Alarm, change: Change) -> None:
        change.alarms.append(alarm)
        self.alarms[alarm.patient, alarm.name] = alarm
        if alarm.acknowledged and not alarm.active:
            del self.alarms[alarm.patient, alarm.name]

    def _end_interrupted(self, alarm: Alarm) -> None:
        """Every start gets its end, even if the gateway was killed in between."""
        change = Change()
        if alarm.name not in UNMONITORED:
            started = self.journal.store.occurrence(alarm.id)
            priority = (started or alarm).priority
            end = Episode(alarm.stream_time, alarm.stream_time, alarm.name, "end", priority)
            bed = self.beds.get(alarm.patient) or Bed(alarm.patient)
            change = self._stamp(bed, end, time.time(), interrupted=True)
        self._lower(alarm.patient, alarm.name, change)
        self.journal.add(change)
