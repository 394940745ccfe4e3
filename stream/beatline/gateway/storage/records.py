"""What the store holds. Times are those of day, in seconds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from beatline.sources.source import Block


class Stored(NamedTuple):
    """An event. Numbers rise in the order in which events are to be delivered."""

    number: int
    patient: str
    at: float
    body: str  # JSON


class Receipt(NamedTuple):
    number: int
    output: str
    refusal: str | None = None


class Strip(NamedTuple):
    start: float
    fs: float
    units: str  # mV or counts
    samples: Block  # NaN where lost


class Occurrence(NamedTuple):
    """One episode, or one time that a patient was not monitored."""

    number: int  # this and the id are those of the event that started it
    id: str
    patient: str
    name: str
    priority: str
    started: float
    ended: float | None
    interrupted: bool  # it was the watching that ended
    strip: Strip | None


class Ending(NamedTuple):
    id: str  # of an occurrence
    at: float
    interrupted: bool


class Alarm(NamedTuple):
    """The occurrences of one name for one patient, since it was last acknowledged."""

    patient: str
    name: str
    priority: str  # the highest of them
    id: str  # this and the next two are the latest one's
    started: float
    stream_time: float
    count: int  # type: ignore[assignment]
    active: bool
    acknowledged: bool
    first_started: float
    interrupted: bool = False


class Admission(NamedTuple):
    """One stay of one patient. An id may be another patient's before and after it."""

    number: int
    patient: str
    after: int  # the number of the last event before it
    settings: str  # JSON, with the keys of a [[patient]] table
    is_listed: bool  # in the configuration file
    admitted: float
    discharged: float | None = None


class Listing(NamedTuple):
    """The limits and the patients in the configuration file, when it was last taken."""

    content: str  # JSON


class Action(NamedTuple):
    """Something that was done to the ward, for the record."""

    at: float
    action: str
    by: str
    patient: str | None
    admission: int | None
    details: str  # JSON


class Pause(NamedTuple):
    admission: int
    after: int  # the number of the last event before it
    until: float


class Minute(NamedTuple):
    """Of a patient's trend. Rates are per minute."""

    admission: int
    minute: int  # since 1970
    lowest: float
    mean: float
    highest: float
    pvcs: int


class Checkpoint(NamedTuple):
    """What a detector has learnt: see `engine/checkpoint.py`."""

    admission: int
    lead: str  # as an inbox has it
    state: bytes
    layout: str


class Watching(NamedTuple):
    """After a kill, the last of these says since when no one has been watched."""

    at: float


Fact: TypeAlias = (
    Receipt | Occurrence | Ending | Alarm | Admission | Listing | Action | Pause | Minute
    | Checkpoint | Watching
)  # fmt: skip


@dataclass(slots=True)
class Change:
    """It is stored whole or not at all."""

    event: Stored | None = None
    outputs: Sequence[str] = ()  # that have yet to take the event
    is_essential: bool = True
    facts: tuple[Fact, ...] = ()
