"""What a detector reports. Times are seconds of stream time, counted from the first sample."""

from dataclasses import dataclass
from typing import Any, ClassVar


@dataclass(frozen=True, slots=True)
class Event:
    """`time` is when it happened, without filter delay. `reported` is when it came out."""

    type: ClassVar[str]
    time: float
    reported: float

    def to_dict(self) -> dict[str, Any]:
        """The type and the fields, ready for JSON."""
        return {"type": self.type} | {name: getattr(self, name) for name in self.__match_args__}


@dataclass(frozen=True, slots=True)
class Peak(Event):
    """An R wave, as early as possible. It is provisional: only a `Beat` confirms it."""

    type: ClassVar[str] = "peak"


@dataclass(frozen=True, slots=True)
class Beat(Event):
    """A confirmed beat, reported within 2 s.

    `label` is its EC57 class: N, S, V, F or Q. `rr` is the time since the beat before, and
    `heart_rate` the mean over up to eight intervals, per minute. Both are None for a first beat
    and after lost data. `qrs_width` is in seconds.
    """

    type: ClassVar[str] = "beat"
    label: str
    rr: float | None
    heart_rate: float | None
    qrs_width: float
