"""The ward's alarms. One is shown until it has both ended and been acknowledged.

Each method gives what the store must be told.
"""

from beatline.core.schema import EPISODES, PRIORITIES

from .bed import TECHNICAL
from .storage.records import Alarm, Ending, Fact, Occurrence

_NAMES = *EPISODES, *TECHNICAL


class Alarms(dict[tuple[str, str], Alarm]):
    """By patient and name."""

    def of(self, patient: str) -> list[Alarm]:
        return [alarm for name in _NAMES if (alarm := self.get((patient, name)))]

    def start(self, new: Occurrence, stream_time: float) -> tuple[Fact, ...]:
        priority, count, first = new.priority, 1, new.started
        if earlier := self.get((new.patient, new.name)):
            priority = max(priority, earlier.priority, key=PRIORITIES.index)
            # One that is still active has got worse, and has not come again.
            count, first = earlier.count + (not earlier.active), earlier.first_started
        latest = new.id, new.started, stream_time
        alarm = Alarm(new.patient, new.name, priority, *latest, count, True, False, first)
        return new, self._set(alarm)

    def end(
        self, patient: str, name: str, at: float, interrupted: bool = False, escalated: bool = False
    ) -> tuple[Fact, ...]:
        if not ((alarm := self.get((patient, name))) and alarm.active):
            return ()
        ending = Ending(alarm.id, at, interrupted)
        if escalated:
            return (ending,)
        return ending, self._set(alarm._replace(active=False, interrupted=interrupted))

    def acknowledge(self, alarm: Alarm) -> Fact:
        return self._set(alarm._replace(acknowledged=True))

    def clear_patient(self, patient: str, at: float) -> tuple[Fact, ...]:
        ends = [fact for alarm in self.of(patient) for fact in self.end(patient, alarm.name, at)]
        return *ends, *map(self.acknowledge, self.of(patient))

    def _set(self, alarm: Alarm) -> Alarm:
        self[alarm.patient, alarm.name] = alarm
        if alarm.acknowledged and not alarm.active:
            del self[alarm.patient, alarm.name]
        return alarm
