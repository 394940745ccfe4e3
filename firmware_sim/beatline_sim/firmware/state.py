"""The records that a C program holds: a detector, its settings and an event."""

from dataclasses import dataclass

import numpy as np

from beatline.core.base.blanker import Blanker
from beatline.core.base.filters import Filters
from beatline.core.base.kernel import Array, Int8, Int32, Layout, Struct, array, record
from beatline.core.base.resampler import Resampler
from beatline.core.base.svm import SvmWork
from beatline.core.pipeline import AfterModels, BeforeModels
from beatline.core.rhythm.hrv_measures import HrvResult, HrvWork
from beatline.core.schema import BEATS, LIMITS, MILLIVOLTS, PER_MINUTE, SECONDS, Beat, readings

WORD_BYTES = 4
QUEUE = 64  # samples; a power of two
RESULTS = "ok", "unread", "not_running", "bad_setting", "wrong_header"
OK, UNREAD, NOT_RUNNING, BAD_SETTING, WRONG_HEADER = (-code for code in range(len(RESULTS)))
TYPES = "peak", "beat", "episode", "quality", "hrv", "intervals"
PEAK, BEAT, EPISODE, QUALITY, HRV, INTERVALS = range(1, len(TYPES) + 1)


@dataclass(frozen=True)
class Setting:
    """One of `Limits`, in whole numbers."""

    name: str
    limit: str
    lowest: int
    highest: int
    default: int


_UNITS = {
    PER_MINUTE: ("_bpm", 1),
    SECONDS: ("_ms", 1000),
    BEATS: ("", 1),
    MILLIVOLTS: ("_uv", 1000),
}


def _setting(name: str) -> Setting:
    default, lowest, highest, unit, _ = LIMITS[name]
    suffix, scale = _UNITS[unit]
    return Setting(name + suffix, name, *(round(v * scale) for v in (lowest, highest, default)))


SETTINGS = tuple(_setting(name) for name, limit in LIMITS.items() if limit.unit in _UNITS)
SETTINGS_RECORD = record(**{setting.name: np.int32 for setting in SETTINGS})

# A beat's durations, by their names in an event.
DURATIONS = {f"{each.source}_us": each for each in readings(Beat).values() if each.steps}


class IntervalsResult(Struct):
    pr_us: Int32
    qrs_us: Int32
    qt_us: Int32
    qtc_us: Int32
    st_uv: Int32
    lead: Int32


class Event(Struct):
    age_us: Int32
    type: Int8
    label: Int8
    episode: Int8
    starts: Int8
    priority: Int8
    quality: Int8
    paced: Int8
    interrupted: Int8
    hrv: HrvResult
    intervals: IntervalsResult


# As the header declares it, with the durations after the age.
EVENT = record(
    age_us=np.int32,
    **dict.fromkeys(DURATIONS, np.int32),
    **{name: Event.dtype[name] for name in Event.fields() if name != "age_us"},
)


class Device(Struct):
    """A build has only the fields that its stages use."""

    phase: Int8
    stage: Int8  # the one that waits for a later push, or 0 between samples
    turn: Int8  # of the loop that holds it
    unread: Int8  # a bit for each type of event that is yet to be read
    budget: Int32  # what is left of this push's
    backlog: Int32  # samples in the queue; below 0, the missing ones that `finish` has added
    changes_read: Int32
    input: Array[Int32] = array(1)
    queue: Array[Int32] = array(QUEUE)  # each sample lies at its time on the core's clock
    blanker: Blanker
    is_mark_due: Int32  # whether a pulse was found before the present input
    resampler: Resampler
    front: BeforeModels
    back: AfterModels
    svm_work: SvmWork
    hrv_work: HrvWork


def narrowed(kind: Layout) -> Layout:
    """The ECG itself is most of the memory. With `filters.TO_16_BITS`, it fits half of that."""
    fields = {name: kind[name] for name in kind.names or ()}
    if kind == Filters.dtype:
        return record(**fields | {n: (np.int16, kind[n].shape) for n in ("signal", "smooth")})
    return record(**{name: narrowed(inner) for name, inner in fields.items()}) if fields else kind
