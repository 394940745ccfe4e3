"""The ward as the page takes it: JSON for the beds, the alarms, the traces and the strips."""

from dataclasses import asdict
from typing import Any

import numpy as np

from beatline.gateway.bed import STRIP, Bed
from beatline.gateway.records import Occurrence
from beatline.gateway.ward import Ward
from beatline.sources.source import Block

_DECIMALS = 3  # microvolts
Json = dict[str, Any]


def summary(ward: Ward, problems: list[str]) -> Json:
    return {
        "beds": [
            {
                "id": bed.id,
                "name": bed.name,
                "rate": bed.heart_rate,
                "signal": "no_signal" if bed.total and bed.is_stale else bed.signal,
            }
            for bed in ward.beds.values()
        ],
        "alarms": [asdict(alarm) for alarm in ward.alarms.values()],
        "problems": problems,
    }


def trace(bed: Bed, sent: int | None) -> Json | None:
    """What has come since the bed's `total` was `sent`."""
    count = min(bed.total - (sent or 0), round(STRIP * bed.fs))
    if not count:
        return None
    samples = bed.latest(count)
    return {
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


def _numbers(samples: Block) -> list[float | None]:
    return [value if value == value else None for value in np.round(samples, _DECIMALS).tolist()]
