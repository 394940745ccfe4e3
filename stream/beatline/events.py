"""What a detector reports. Times are seconds of stream time, counted from the first sample."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

LEAD_OFF = math.inf  # the sample to push while the device says that a lead is off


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
    """A confirmed beat, reported within 2 s, or 6 s by song2005.

    `label` is its EC57 class: N, S, V, F or Q. `rr` is the time since the beat before, and
    `heart_rate` the mean over up to eight intervals, per minute. Both are None for a first beat
    and after lost data, though the rate outlasts short gaps. `qrs_width` is in seconds.
    """

    type: ClassVar[str] = "beat"
    label: str
    rr: float | None
    heart_rate: float | None
    qrs_width: float


@dataclass(frozen=True, slots=True)
class Episode(Event):
    """A rhythm or an alarm starts or ends. Every start gets its end.

    `name` is vf, asystole, vt, brady, tachy, pause, svt, af, bigeminy, trigeminy or couplet.
    `state` is "start" or "end", and `priority` "low", "medium" or "high".
    """

    type: ClassVar[str] = "episode"
    name: str
    state: str
    priority: str


@dataclass(frozen=True, slots=True)
class Quality(Event):
    """The ECG is now "good" or "noisy", or there is none: "lead_off" or "no_signal"."""

    type: ClassVar[str] = "quality"
    state: str


@dataclass(frozen=True, slots=True)
class Hrv(Event):
    """Heart rate variability over the normal-to-normal ones of the 32 intervals up to `time`.

    The first four measures are in seconds, the `pnn` ones in percent and the entropy in bits.
    `abnormal` is a random forest's guess that three or more of the beats were ectopic.
    """

    type: ClassVar[str] = "hrv"
    mean_nn: float
    sdnn: float
    rmssd: float
    sdsd: float
    pnn10: float
    pnn50: float
    pnn100: float
    sd1_sd2: float
    spectral_entropy: float
    abnormal: bool
