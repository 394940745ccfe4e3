"""Stream time from an annotated R wave to its events."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from beatline import analyze
from beatline.engine.resampling import Resampler
from beatline.evaluation.beats import Confusion, compare, pair
from beatline.evaluation.tables import Cell, Table

from .detectors import RATE
from .recordings import Recording, as_beats

_OTHER_RATES = 100, 130, 250, 360, 500, 1000


def measure(recordings: list[Recording]) -> Table:
    cases = ("peak", RATE), *(("peak", fs) for fs in _OTHER_RATES), ("beat", RATE)
    rows = [_row(kind, fs, recordings) for kind, fs in cases]
    return Table("Delay from the R wave to the sample that gives its event", rows)


def after_r_waves(recording: Recording, times: ArrayLike, told: Sequence[float]) -> list[float]:
    """Seconds from each R wave that has an event, to when that was `told`."""
    pairs = pair(recording.reference, as_beats(np.multiply(times, RATE)))
    return [
        told[call] - recording.reference.samples[truth] / RATE
        for truth, call in pairs
        if truth is not None and call is not None
    ]


def cells(delays: list[float]) -> dict[str, Cell]:
    names = {"median_ms": 50, "p99_ms": 99, "longest_ms": 100}
    return {
        name: round(1000 * float(np.percentile(delays, rank))) if delays else None
        for name, rank in names.items()
    }


def _row(kind: str, fs: int, recordings: list[Recording]) -> dict[str, Cell]:
    delays: list[float] = []
    score = Confusion()
    for recording in recordings:
        signal, own_rate = recording.original
        result = analyze(Resampler(own_rate, fs).process(signal), fs)
        events = result.peaks if kind == "peak" else result.beats
        score += compare(recording.reference, as_beats(events.time * RATE))
        delays += after_r_waves(recording, events.time, events.reported.tolist())
    accuracy = {"qrs_se": score.qrs.sensitivity, "qrs_ppv": score.qrs.predictivity}
    return {"event": kind, "hz": fs, **cells(delays), **accuracy}
