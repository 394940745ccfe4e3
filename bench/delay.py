"""Stream time from an annotated R wave to its events."""

import numpy as np

from beatline import analyze
from beatline.evaluation.beats import Confusion, compare, pair
from beatline.evaluation.tables import Cell, Table
from beatline.sources.files.annotations import Annotations
from detectors import RATE
from recordings import Recording


def measure(recordings: list[Recording]) -> Table:
    return Table(
        "Delay from the annotated R wave, ms", [_row(kind, recordings) for kind in ("peak", "beat")]
    )


def _row(kind: str, recordings: list[Recording]) -> dict[str, Cell]:
    delays: list[float] = []
    score = Confusion()
    for recording in recordings:
        result = analyze(recording.signal, RATE)
        events = result.peaks if kind == "peak" else result.beats
        samples = np.rint(events.time * RATE).astype(int).tolist()
        found = Annotations(RATE, samples, ["N"] * len(samples))
        score += compare(recording.reference, found)
        delays += [
            1000 * (events.reported[call] - recording.reference.samples[truth] / RATE)
            for truth, call in pair(recording.reference, found)
            if truth is not None and call is not None
        ]
    return {
        "event": kind,
        "median": round(float(np.median(delays))),
        "99%": round(float(np.percentile(delays, 99))),
        "longest": round(max(delays)),
        "qrs_se": score.qrs.sensitivity,
        "qrs_ppv": score.qrs.predictivity,
    }
