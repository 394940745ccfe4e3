"""The records that a C program holds: a detector, its settings and an event."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from beatline.core import beat_pipeline, rhythm_pipeline
from beatline.core.base import svm
from beatline.core.base.kernel import record
from beatline.core.beats import beat_row, features
from beatline.core.rhythm import hrv_measures, hrv_window, irregularity, windows
from beatline.limits import BEATS, RANGES, RATES, SECONDS, Limits

_Type = np.dtype[np.void]

WORD_BYTES = 4
QUEUE = 64  # samples; a power of two
RESULTS = "ok", "unread", "not_running", "bad_setting", "wrong_header"
OK, UNREAD, NOT_RUNNING, BAD_SETTING, WRONG_HEADER = (-code for code in range(len(RESULTS)))
TYPES = "peak", "beat", "episode", "quality", "hrv"
PEAK, BEAT, EPISODE, QUALITY, HRV = range(1, len(TYPES) + 1)
UNREAD_HRV = 4  # beside `reports.PEAK` and `reports.BEAT`


@dataclass(frozen=True)
class Setting:
    """One of `Limits`, in whole numbers."""

    name: str
    lowest: int
    highest: int
    default: int


def _setting(name: str) -> Setting:
    lowest, highest, unit = RANGES[name]
    suffix, scale = {RATES: ("_bpm", 1), SECONDS: ("_ms", 1000), BEATS: ("", 1)}[unit]
    values = lowest, highest, getattr(Limits(), name)
    return Setting(name + suffix, *(round(value * scale) for value in values))


def _offset(kind: _Type, path: str) -> int:
    name, _, rest = path.partition(".")
    assert kind.fields
    return kind.fields[name][1] + (_offset(kind[name], rest) if rest else 0)


def _with_vectors(kind: _Type, **vectors: tuple[type, int, str]) -> _Type:
    """Add second names for parts of a record, each as (type, length, the field it starts at)."""
    parts = {name: (kind[name], _offset(kind, name)) for name in kind.names or ()}
    for name, (element, length, path) in vectors.items():
        parts[name] = np.dtype((element, (length,))), _offset(kind, path)
    formats, offsets = zip(*parts.values(), strict=True)
    return np.dtype({"names": list(parts), "formats": formats, "offsets": offsets}, align=True)


def _changed(kind: _Type, changes: Mapping[str, Callable[[_Type], object]], path: str = "") -> Any:
    if path in changes:
        return changes[path](kind)
    if not kind.names:
        return kind
    inner = {name: f"{path}.{name}".lstrip(".") for name in kind.names}
    return record(**{name: _changed(kind[name], changes, inner[name]) for name in inner})


def _small_first(kind: _Type, end: str | None = None) -> _Type:
    """Sort the fields before `end` by size, as a load reaches only 4 KB from its base."""
    names = list(kind.names or ())
    count = names.index(end) if end else len(names)
    names[:count] = sorted(names[:count], key=lambda name: kind[name].itemsize)
    return record(**{name: kind[name] for name in names})


# The ECG itself is most of the memory. With `filters.TO_16_BITS`, its values fit half of it.
SMALL_PIPELINE = _changed(
    beat_pipeline.STATE,
    dict.fromkeys(["filters.signal", "filters.smooth"], lambda old: (np.int16, old.shape)),
)
_WHOLE_PIPELINE = _small_first(beat_pipeline.STATE)
_RULES_PIPELINE = _small_first(SMALL_PIPELINE, end="features")


def detector(whole: bool, resamples: bool, resampler: _Type) -> _Type:
    """`bytes` is the memory that the caller provides. What a build does not use lies beyond it."""
    plain = record(
        phase=np.int8,
        unread=np.int8,  # the bits of the events that are yet to be read
        stage=np.int8,  # the next to run: see `schedule`
        window_is_due=np.int8,
        backlog=np.int32,  # samples in the queue; below 0, the missing ones that `finish` has added
        input=(np.int32, 1),
        **({"resampler": resampler} if resamples else {}),
        queue=(np.int32, QUEUE),  # each sample lies at its time on the pipeline's clock
        pipeline=_WHOLE_PIPELINE if whole else _RULES_PIPELINE,
        # The rest is for the models alone, as the pipeline's own end is.
        sample=np.int32,  # the number of the last one, on the rhythm clock
        changes_read=np.int32,
        beat=record(**beat_row.FIELDS),
        work=svm.WORK,
        rhythm=rhythm_pipeline.STATE,
        hrv_window=hrv_window.WINDOW,
        hrv_work=hrv_measures.WORK,
        hrv_is_abnormal=np.int32,
        end=np.int32,
        **({} if resamples else {"resampler": resampler}),
    )
    size = _offset(plain, "end" if whole else f"pipeline.{beat_pipeline.FIRST_FOR_MODELS}")
    return _with_vectors(
        plain,
        bytes=(np.uint8, math.ceil(size / WORD_BYTES) * WORD_BYTES, "phase"),
        # A model picks its features by column.
        beat_features=(np.int16, len(features.NAMES), "pipeline.features"),
        rhythm_features=(np.int16, len(irregularity.NAMES), "pipeline.irregularity.features"),
        window_features=(np.int16, len(windows.NAMES), "pipeline.windows.features"),
    )


SETTINGS = tuple(_setting(limit.name) for limit in fields(Limits) if limit.name in RANGES)
SETTINGS_RECORD = _with_vectors(
    record(**{setting.name: np.int32 for setting in SETTINGS}),
    values=(np.int32, len(SETTINGS), SETTINGS[0].name),
)

EVENT = record(
    age_us=np.int32,
    rr_us=np.int32,
    mean_rr_us=np.int32,
    qrs_width_us=np.int32,
    type=np.int8,
    label=np.int8,
    episode=np.int8,
    starts=np.int8,
    priority=np.int8,
    quality=np.int8,
    hrv=hrv_measures.RESULT,
)
EVENT_RECORD = _with_vectors(EVENT, bytes=(np.uint8, EVENT.itemsize, "age_us"))
