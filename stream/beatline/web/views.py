"""The ward as the page takes it: JSON for the beds, the alarms, the traces and the strips."""

import json
import time
from typing import Any

import numpy as np

from beatline.core.schema import (
    BEATS,
    LIMITS,
    MILLIVOLTS,
    PER_MINUTE,
    PRIORITIES,
    SECONDS,
    episodes_of,
)
from beatline.gateway.bed import STRIP, Bed
from beatline.gateway.storage.records import Minute, Occurrence
from beatline.gateway.ward import Ward
from beatline.sources.source import Block

_DECIMALS = 3  # microvolts
Json = dict[str, Any]


def schema_script() -> str:
    """What the page must know of the schema, as a JavaScript module."""
    units = {PER_MINUTE: ", /min", SECONDS: ", s", BEATS: "", MILLIVOLTS: ", mV"}
    limits = [
        {
            "name": name,
            "label": limit.title + units[limit.unit],
            "step": 1 if limit.unit == BEATS else "any",
        }
        for name, limit in LIMITS.items()
        if limit.unit in units
    ]
    tables = {"PRIORITIES": PRIORITIES[:0:-1], "GRAVEST": episodes_of("grave"), "LIMITS": limits}
    return "".join(f"export const {name} = {json.dumps(rows)};\n" for name, rows in tables.items())


def summary(ward: Ward, problems: list[str]) -> Json:
    return {
        "beds": [_tile(bed, ward) for bed in ward.beds.values()],
        "alarms": [a._asdict() | {"paused": ward.is_paused(a)} for a in ward.alarms.values()],
        "problems": problems,
    }


def _tile(bed: Bed, ward: Ward) -> Json:
    pause = ward.pauses.get(bed.id)
    return {
        "id": bed.id,
        "admission": bed.admission,
        "name": bed.name,
        "bed": bed.place,
        "rate": bed.heart_rate,
        "limits": bed.limits and (bed.limits.brady, bed.limits.tachy),
        "pvcs": bed.pvcs_a_minute,
        "signal": "no_signal" if bed.total and bed.is_stale else bed.signal,
        "paused_for": pause and max(round(pause.until - time.time()), 0),  # seconds
    }


def trace(bed: Bed, sent: int | None) -> Json | None:
    """What has come since the bed's `total` was `sent`."""
    count = min(bed.total - (sent or 0), round(STRIP * bed.fs))
    if not count:
        return None
    samples = bed.latest(count)
    return {
        "admission": bed.admission,
        "stream": bed.streams,
        "fs": bed.fs,
        "units": bed.units,
        "first": bed.samples - len(samples),
        "samples": _numbers(samples),
        "beats": [(round(beat.time * bed.fs), beat.label) for beat in bed.beats],
    }


def occurrence(found: Occurrence) -> Json:
    strip = found.strip and found.strip._asdict() | {"samples": _numbers(found.strip.samples)}
    return found._asdict() | {"strip": strip}


def minute(found: Minute) -> Json:
    rates = {"lowest": found.lowest, "mean": found.mean, "highest": found.highest}
    return {"at": 60 * found.minute, **rates, "pvcs": found.pvcs}


def _numbers(samples: Block) -> list[float | None]:
    return [value if value == value else None for value in np.round(samples, _DECIMALS).tolist()]
