"""What a detector reports and what a user may set: each label, episode, field and limit, once.

The columns, the JSON, the C header and the words on the page and in the report follow from this.
A code is a place in its table, and is stored and compiled into programs. So add at the end.
"""

import math
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, ClassVar, Generic, Literal, NamedTuple, TypeVar

from .base.units import FINE_RATE, NO_LEVEL, RATE, UNITS_PER_MV

LEAD_OFF = math.inf  # the sample to push while the device says that a lead is off

CLASSES = {
    "N": "Normal",
    "S": "Supraventricular",
    "V": "Ventricular",
    "F": "Fusion",
    "Q": "Unclassified",
}
LABELS = "".join(CLASSES)
NORMAL, SUPRAVENTRICULAR, VENTRICULAR, FUSION, UNREADABLE = range(len(LABELS))

QUALITIES = "unknown", "good", "noisy", "lead_off", "no_signal", "unreadable"
UNKNOWN, GOOD, NOISY, OFF, NO_SIGNAL, LONG_NOISE = range(len(QUALITIES))

PRIORITIES = "", "low", "medium", "high"
CLOSED, LOW, MEDIUM, HIGH = range(len(PRIORITIES))

EPISODE_STATES = "end", "start", "interrupted"
ENDED, STARTED, INTERRUPTED = range(len(EPISODE_STATES))


class EpisodeKind(NamedTuple):
    title: str
    group: Literal["grave", "rhythm", "pause", "pattern"]  # how a report tells of it
    noun: str  # for counting them


EPISODES: dict[str, EpisodeKind] = {}


def _episode(
    name: str,
    title: str,
    group: Literal["grave", "rhythm", "pause", "pattern"],
    noun: str = "episode",
) -> int:
    EPISODES[name] = EpisodeKind(title, group, noun)
    return len(EPISODES) - 1


VF = _episode("vf", "Ventricular fibrillation or flutter", "grave")
ASYSTOLE = _episode("asystole", "Asystole", "grave")
VT = _episode("vt", "Ventricular tachycardia", "grave")
BRADY = _episode("brady", "Bradycardia", "rhythm")
TACHY = _episode("tachy", "Tachycardia", "rhythm")
PAUSE = _episode("pause", "Pause", "pause", "pause")
SVT = _episode("svt", "Supraventricular tachycardia", "rhythm")
AF = _episode("af", "Atrial fibrillation", "rhythm")
BIGEMINY = _episode("bigeminy", "Ventricular bigeminy", "pattern", "run of bigeminy")
TRIGEMINY = _episode("trigeminy", "Ventricular trigeminy", "pattern", "run of trigeminy")
COUPLET = _episode("couplet", "Ventricular couplet", "pattern", "couplet")
NO_CAPTURE = _episode("no_capture", "Loss of pacemaker capture", "rhythm")
FLUTTER = _episode("flutter", "Atrial flutter", "rhythm")
AV_BLOCK = _episode("av_block", "AV block of second or third degree", "rhythm")
VENTRICULAR_RHYTHM = _episode("ventricular_rhythm", "Ventricular rhythm", "rhythm")
ST_CHANGE = _episode("st_change", "ST change", "rhythm")


def episodes_of(group: str) -> tuple[str, ...]:
    return tuple(name for name, kind in EPISODES.items() if kind.group == group)


class Reading(NamedTuple):
    """How an event's field is read from the integer `source` of the core's record.

    That is a code for one of `words`, or else a number of `steps` of a second or a mV, which may be
    `unknown`. With `per_minute`, the field is the rate that a duration stands for. With neither
    words nor steps, it is true or false.
    """

    source: str
    words: tuple[str | int, ...] = ()
    steps: int = 0
    per_minute: bool = False
    about: str = ""  # the source, for a C programmer
    unknown: int = 0


def _read(source: str, default: Any = MISSING, **how: Any) -> Any:
    return field(default=default, metadata={"reading": Reading(source, **how)})


@dataclass(frozen=True, slots=True)
class Event:
    """`time` is when it happened, without filter delay. `reported` is when it came out.

    Both are seconds from the first sample.
    """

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
    `paced` says that a pacing pulse led to it.
    """

    type: ClassVar[str] = "beat"
    label: str = _read("label", words=tuple(LABELS))
    rr: float | None = _read(
        "rr", steps=FINE_RATE, about="since the one before; 0 for a first beat and after lost data"
    )
    heart_rate: float | None = _read(
        "mean_rr",
        steps=FINE_RATE,
        per_minute=True,
        about="over up to eight intervals, for a heart rate; 0 if unknown",
    )
    qrs_width: float = _read("qrs_width", steps=RATE, about="from its onset to its end")
    paced: bool = _read("paced", default=False)


@dataclass(frozen=True, slots=True)
class Episode(Event):
    """A rhythm or an alarm, such as "vf" or "af", starts or ends. Every start is closed once.

    `state` is "start", "end", or "interrupted": the watching stopped, and it may be going on.
    `priority` is "low", "medium" or "high".
    """

    type: ClassVar[str] = "episode"
    name: str = _read("subject", words=tuple(EPISODES))
    state: str = _read("state", words=EPISODE_STATES)
    priority: str = _read("value", words=PRIORITIES)


@dataclass(frozen=True, slots=True)
class Quality(Event):
    """The ECG is now "good", "noisy", or "unreadable" after long noise.

    Or else there is none: "lead_off" or "no_signal".
    """

    type: ClassVar[str] = "quality"
    state: str = _read("value", words=QUALITIES)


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


@dataclass(frozen=True, slots=True)
class Intervals(Event):
    """The waves of the averaged normal beat of about 10 s, up to the beat at `time`.

    The intervals are in seconds, and `qtc` is corrected by Fridericia. `pr` is None without a P
    wave, and `qt` without a T wave. `st` is the level 60 ms after the J point in mV, and None for
    an unknown gain. `lead` counts from 0.
    """

    type: ClassVar[str] = "intervals"
    pr: float | None = _read("pr", steps=FINE_RATE)
    qrs: float = _read("qrs", steps=FINE_RATE)
    qt: float | None = _read("qt", steps=FINE_RATE)
    qtc: float | None = _read("qtc", steps=FINE_RATE)
    st: float | None = _read("st", steps=UNITS_PER_MV, unknown=NO_LEVEL)
    lead: int = _read("lead", words=(0,))


# In one sample's order.
EVENTS: tuple[type[Event], ...] = Peak, Beat, Quality, Episode, Hrv, Intervals


def readings(kind: type[Event]) -> dict[str, Reading]:
    return {each.name: each.metadata["reading"] for each in fields(kind) if each.metadata}


PER_MINUTE, SECONDS, BEATS, MILLIVOLTS = "beats a minute", "seconds", "beats", "mV"
SWITCH = "true or false"
_Number = TypeVar("_Number", int, float)


class Range(NamedTuple):
    default: float
    lowest: float
    highest: float
    unit: str
    title: str


def _limit(default: float, lowest: float, highest: float, unit: str, title: str) -> Any:
    return field(default=default, metadata={"range": Range(default, lowest, highest, unit, title)})


@dataclass(frozen=True, slots=True, kw_only=True)
class LimitsAs(Generic[_Number]):
    """A user gives floats. The core has samples and units, and holds a rate as its interval."""

    brady: _Number = _limit(40, 15, 100, PER_MINUTE, "Low rate")
    tachy: _Number = _limit(140, 50, 300, PER_MINUTE, "High rate")
    pause: _Number = _limit(2, 1, 10, SECONDS, "Pause")
    asystole: _Number = _limit(4, 2, 10, SECONDS, "Asystole")
    vt: _Number = _limit(100, 50, 300, PER_MINUTE, "VT rate")
    vt_beats: int = _limit(3, 3, 12, BEATS, "VT beats")
    sustained_vt: _Number = _limit(5, 1, 600, SECONDS, "Sustained VT")
    svt: _Number = _limit(100, 50, 300, PER_MINUTE, "SVT rate")
    svt_beats: int = _limit(3, 3, 12, BEATS, "SVT beats")
    asystole_from_start: bool = _limit(False, 0, 1, SWITCH, "Asystole from the start")
    st_change: _Number = _limit(0.1, 0.05, 1, MILLIVOLTS, "ST change")


LIMITS: dict[str, Range] = {each.name: each.metadata["range"] for each in fields(LimitsAs)}
