"""Every patient's events, given an id and a time of day, and the alarms that they raise."""

import base64
import json
import os
import time
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

from beatline.core.schema import Beat, Episode, Event, Quality
from beatline.sources.source import Block

from .alarms import Alarms
from .bed import TECHNICAL, TECHNICAL_PRIORITY, Bed
from .event_json import as_json
from .outlet import Outlet
from .storage.journal import Journal
from .storage.records import Action, Alarm, Change, Fact, Occurrence, Pause, Stored

LONGEST_PAUSE = 900  # seconds for which alarms may be paused
ESSENTIAL = "episode", "quality"  # the types of event that start and end alarms
_RUN_LETTERS = 10  # with ten for the count, an id fits the 20 characters of HL7's control id


class Ward:
    """Those of the `beds` that have an admission were being watched when the gateway last ran."""

    def __init__(
        self, beds: Sequence[Bed], journal: Journal, outlets: Sequence[Outlet] = ()
    ) -> None:
        self.beds = {bed.id: bed for bed in beds}
        self.journal, self.outlets = journal, outlets
        self.counts: Counter[str] = Counter()
        self.samples = 0
        self.last_number = journal.store.last_number()
        self.alarms = Alarms({alarm[:2]: alarm for alarm in journal.store.alarms()})
        stored = {pause.admission: pause for pause in journal.store.pauses()}
        self.pauses = {bed.id: stored[bed.admission] for bed in beds if bed.admission in stored}
        self._run = base64.b32encode(os.urandom(_RUN_LETTERS)).decode().lower()[:_RUN_LETTERS]
        watching = journal.store.last_watching()
        watched = {bed.id: bed for bed in beds if bed.admission}
        for bed in watched.values():
            self._report_downtime(bed, watching and watching.at)
        # A store of schema 1 has no admissions, and only its alarms tell who was being watched.
        for patient in sorted({a.patient for a in self.alarms.values() if a.active} - {*watched}):
            self._report_downtime(Bed(patient), None)
            journal.keep(*self.alarms.end(patient, "no_signal", time.time()))

    def record(self, bed: Bed, block: Block, events: list[Event]) -> None:
        """For a detector that takes its samples elsewhere than from the bed's ring."""
        if len(block):
            bed.ring.add_taken(block)
            self.samples += len(block)
        self.take(bed, events)

    def take(self, bed: Bed, events: list[Event]) -> None:
        for event, following in zip_longest(events, events[1:]):
            if isinstance(event, Episode):
                self._take_episode(bed, event, following)
            elif isinstance(event, Quality):
                self._take_quality(bed, event)
            else:
                self._take_other(bed, event)

    def stop_watching(self, bed: Bed, last: Sequence[Event] = (), at: float | None = None) -> None:
        """`last` is what the detector had pending. Episodes that end with it are interrupted."""
        cut = [e for e in last if isinstance(e, Episode) and e.state == "interrupted"]
        self.take(bed, [e for e in last if e.type != "quality" and e not in cut])

        now = bed.stream_time
        at = at or (bed.clock.origin + now if bed.samples else time.time())
        for alarm in self.alarms.of(bed.id):
            if alarm.active and alarm.name not in TECHNICAL:
                priority = (self.journal.occurrence(alarm.id) or alarm).priority
                time_of_end = max(now, alarm.stream_time)
                end = Episode(time_of_end, time_of_end, alarm.name, "interrupted", priority)
                self._end_episode(bed, end, max(at, alarm.started), interrupted=True)
        self._take_quality(bed, Quality(now, now, "no_signal"), at)

    def clear_alarms(self, patient: str) -> None:
        """They are not the next patient's."""
        self.pauses.pop(patient, None)
        self.journal.keep(*self.alarms.clear_patient(patient, time.time()))

    def acknowledge(self, id: str, by: str) -> bool:
        """By the latest occurrence, so that no one acknowledges one that they have not seen."""
        for alarm in self.alarms.values():
            if alarm.id == id:
                bed = self.beds.get(alarm.patient) or Bed(alarm.patient)
                self.log(
                    "acknowledge", by, bed, {"alarm": alarm.name}, self.alarms.acknowledge(alarm)
                )
                return True
        return False

    def pause(self, bed: Bed, seconds: float, by: str) -> None:
        self.pauses[bed.id] = Pause(bed.admission, self.last_number, time.time() + seconds)
        self.log("pause", by, bed, {"seconds": seconds}, self.pauses[bed.id])

    def end_pause(self, bed: Bed, by: str) -> None:
        if pause := self.pauses.pop(bed.id, None):
            self.log("end_pause", by, bed, {}, pause._replace(until=0))

    def end_lapsed_pauses(self) -> None:
        for patient, pause in list(self.pauses.items()):
            if not 0 < pause.until - time.time() <= LONGEST_PAUSE:  # or the clock was set back
                self.end_pause(self.beds[patient], "timer")

    def is_paused(self, alarm: Alarm) -> bool:
        """No one can have meant to pause a grave alarm that had not started."""
        pause = self.pauses.get(alarm.patient)
        number = int(alarm.id[_RUN_LETTERS:], 16)
        return pause is not None and (alarm.priority != "high" or number <= pause.after)

    def log(self, action: str, by: str, bed: Bed | None, details: object, *facts: Fact) -> None:
        """The facts are stored together with the record of what was done."""
        patient, admission = (bed.id, bed.admission) if bed else (None, None)
        done = Action(time.time(), action, by, patient, admission, json.dumps(details))
        self.journal.keep(done, *facts)

    def _take_other(self, bed: Bed, event: Event) -> None:
        change = self._stamp(bed, event, at := bed.clock.origin + event.time)
        if isinstance(event, Beat) and bed.shows_beats and (minute := bed.trend.add(event, at)):
            change.facts = (minute,)
        self.journal.add(change)

    def _take_episode(self, bed: Bed, event: Episode, following: Event | None) -> None:
        at = bed.clock.origin + event.time
        if event.state == "start":
            change = self._stamp(bed, event, at)
            change.facts = self._start_alarm(bed, event.name, event.priority, event, at)
            self.journal.add(change)
        elif _escalates(event, following):
            self._end_episode(bed, event, at, escalated=True)
        elif event.state == "interrupted":
            self._end_episode(bed, event, at, interrupted=True)
        else:
            self._end_episode(bed, event, at)

    def _end_episode(self, bed: Bed, event: Episode, at: float, **reason: bool) -> None:
        change = self._stamp(bed, event, at, **reason)
        change.facts = self.alarms.end(bed.id, event.name, at, **reason)
        self.journal.add(change)

    def _take_quality(self, bed: Bed, event: Quality, at: float | None = None) -> None:
        if event.state == bed.signal:  # the detector and the gateway may both notice an outage
            return
        change = self._stamp(bed, event, at := at or bed.clock.origin + event.time)
        for state in TECHNICAL:
            change.facts += self.alarms.end(bed.id, state, at)
        if event.state in TECHNICAL:
            change.facts += self._start_alarm(bed, event.state, TECHNICAL_PRIORITY, event, at)
        self.journal.add(change)

    def _stamp(self, bed: Bed, event: Event, at: float, **more: bool) -> Change:
        bed.note(event)
        self.last_number += 1
        self.counts[event.type] += 1
        body = as_json(event, self._last_id, bed.id, at, more)
        return Change(
            Stored(self.last_number, bed.id, at, body),
            [outlet.name for outlet in self.outlets if outlet.wants(bed, event)],
            event.type in ESSENTIAL,
        )

    @property
    def _last_id(self) -> str:
        return f"{self._run}{self.last_number:010x}"

    def _start_alarm(
        self, bed: Bed, name: str, priority: str, event: Event, at: float
    ) -> tuple[Fact, ...]:
        strip = bed.strip(event.reported)
        new = Occurrence(
            self.last_number, self._last_id, bed.id, name, priority, at, None, False, strip
        )
        return self.alarms.start(new, event.time)

    def _report_downtime(self, bed: Bed, since: float | None) -> None:
        """A clean stop has said it already."""
        if (told := self.alarms.get((bed.id, "no_signal"))) and told.active:
            bed.signal = "no_signal"
        self.stop_watching(bed, at=since)


def _escalates(event: Episode, following: Event | None) -> bool:
    """Whether it ends only to start again at a higher priority."""
    return (
        isinstance(following, Episode)
        and (following.name, following.time) == (event.name, event.time)
        and (event.state, event.priority, following.priority) == ("end", "medium", "high")
    )
