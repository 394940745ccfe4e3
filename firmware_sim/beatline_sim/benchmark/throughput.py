"""Time per sample and working memory on whole records, with the accuracy that they buy."""

import time
import tracemalloc
from typing import Any

import numpy as np

from beatline.evaluation.beats import Confusion, compare
from beatline.evaluation.tables import Cell, Table

from .detectors import AS_RECORDED, YARDSTICK, Detectors
from .recordings import Recording, as_beats

_ROUNDS = 15
_SLOW = 0.05  # seconds for a record; a detector this slow is timed in two rounds only
_LARGE = 30 << 20  # bytes: just under the most that glibc learns to keep


def measure(recordings: list[Recording], detectors: Detectors) -> Table:
    """The detectors take turns, so that all meet the same load, and each has its best time."""
    keep_freed_memory()
    seconds = {name: np.full(len(recordings), np.inf) for name in detectors}
    scores = dict.fromkeys(detectors, Confusion())
    for name, detect in detectors.items():
        detect(*_input(name, recordings[0]))  # imports and compilation
    for index, recording in enumerate(recordings):
        for turn in range(_ROUNDS):
            for name, detect in detectors.items():
                if turn < 2 or seconds[name][index] < _SLOW:
                    start = time.perf_counter()
                    peaks = detect(*_input(name, recording))
                    seconds[name][index] = min(seconds[name][index], time.perf_counter() - start)
                    if not turn:
                        scores[name] += compare(recording.reference, as_beats(peaks))
    samples = sum(len(recording.signal) for recording in recordings)
    rows: list[dict[str, Cell]] = [
        {
            "detector": name,
            "ns_per_sample": float(1e9 * seconds[name].sum() / samples),
            **_against(seconds.get(YARDSTICK), seconds[name]),
            "working_mb": _working_memory(detect, _input(name, recordings[0])) / 1e6,
            "qrs_se": scores[name].qrs.sensitivity,
            "qrs_ppv": scores[name].qrs.predictivity,
        }
        for name, detect in detectors.items()
    ]
    return Table("Throughput on whole records at 200 Hz, on one thread", rows)


def keep_freed_memory() -> None:
    """Else glibc may give a peer's arrays back to the system after each call, halving its speed."""
    np.empty(_LARGE, np.uint8)


def _against(theirs: Any, own: Any) -> dict[str, Cell]:
    if theirs is None:
        return {}
    return {
        f"times_{YARDSTICK}": float(theirs.sum() / own.sum()),
        "worst_record": float(min(theirs / own)),
        "best_record": float(max(theirs / own)),
    }


def _input(name: str, recording: Recording) -> tuple[object, ...]:
    return recording.original if name == AS_RECORDED else (recording.signal,)


def _working_memory(detect: Any, arguments: tuple[object, ...]) -> int:
    """The peak of what Python and NumPy allocate, beyond the signal itself."""
    tracemalloc.start()
    detect(*arguments)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak
