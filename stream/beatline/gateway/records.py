"""What the store holds."""

from dataclasses import dataclass, field
from typing import NamedTuple

from .bed import Strip


class Stored(NamedTuple):
    """An event. Numbers rise in the order in which events are to be delivered."""

    number: int
    patient: str
    at: float  # the time of day at which it happened
    body: str  # JSON


class Occurrence(NamedTuple):
    """One episode, or one time that a patient was not monitored."""

    id: str  # of the event that started it
    patient: str
    name: str
    priority: str
    started: float
    ended: float | None
    strip: Strip | None


@dataclass(frozen=True)
class Alarm:
    """The occurrences of one name for one patient, since it was last acknowledged."""

    patient: str
    name: str
    priority: str  # the highest of them
    id: str  # this and the next two are the latest one's
    started: float
    stream_time: float
    count: int = 1
    active: bool = True
    acknowledged: bool = False


@dataclass(slots=True)
class Change:
    """It is stored whole or not at all."""

    event: Stored | None = None
    id: str = ""
    outputs: list[str] = field(default_factory=list)
    is_essential: bool = True
    occurrence: Occurrence | None = None
    ended: list[tuple[float, str]] = field(default_factory=list)  # when, and which occurrence
    alarms: list[Alarm] = field(default_factory=list)


class Receipt(NamedTuple):
    number: int
    output: str
    refusal: str | None = None
