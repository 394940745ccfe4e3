"""Time per sample and working memory on whole records, with the accuracy that they buy."""

import time
import tracemalloc

import numpy as np

from beatline.evaluation.beats import Confusion, compare
from beatline.evaluation.tables import Table
from beatline.sources.files.annotations import Annotations
from detectors import AS_RECORDED, DETECTORS, RATE, YARDSTICK
from recordings import Recording

_REPEATS = 5
_SLOW = 0.1  # seconds for a record; a detector this slow is timed once


def measure(recordings: list[Recording]) -> Table:
    seconds = dict.fromkeys(DETECTORS, 0.0)
    scores = dict.fromkeys(DETECTORS, Confusion())
    for detect in DETECTORS.values():
        detect(recordings[0].signal[: 60 * RATE])  # imports and compilation
    for recording in recordings:
        # Taking turns record by record, all detectors meet the same load on the machine.
        for name, detect in DETECTORS.items():
            times: list[float] = []
            while len(times) < _REPEATS and min(times, default=0) < _SLOW:
                start = time.perf_counter()
                peaks = detect(*_input(name, recording))
                times.append(time.perf_counter() - start)
            seconds[name] += min(times)
            found = Annotations(RATE, np.rint(peaks).astype(int).tolist(), ["N"] * len(peaks))
            scores[name] += compare(recording.reference, found)
    samples = sum(len(recording.signal) for recording in recordings)
    return Table(
        "Whole records at 200 Hz, one thread",
        [
            {
                "detector": name,
                "ns_a sample": 1e9 * seconds[name] / samples,
                "times as fast_as sleepecg": seconds[YARDSTICK] / seconds[name],
                "MB for_one record": _working_memory(name, recordings[0]) / 1e6,
                "qrs_se": scores[name].qrs.sensitivity,
                "qrs_ppv": scores[name].qrs.predictivity,
            }
            for name in DETECTORS
        ],
    )


def _input(name: str, recording: Recording) -> tuple[object, ...]:
    return recording.original if name == AS_RECORDED else (recording.signal,)


def _working_memory(name: str, recording: Recording) -> int:
    """The peak of what Python and NumPy allocate, beyond the signal itself."""
    tracemalloc.start()
    DETECTORS[name](*_input(name, recording))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak
