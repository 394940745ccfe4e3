"""The rows that the compiled stages pass on, and the memory in which they do."""

import threading
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from beatline.core.base.kernel import Array, Float64, Int32, Int64, Struct, array
from beatline.core.base.reports import BeatFields, BeatRow, IntervalFields, IntervalsRow
from beatline.core.features.beat_features import BeatFeatures
from beatline.core.features.irregularity import RrFeatures
from beatline.core.features.windows import Window, WindowFeatures
from beatline.core.rhythm import hrv_window
from beatline.core.rhythm.hrv_window import HrvWindow
from beatline.core.rhythm.open_episodes import MOST_CHANGES, Change
from beatline.core.schema import EVENTS

from .resampling import MOST_TAPS

Rows: TypeAlias = NDArray[np.void]
Features: TypeAlias = NDArray[np.int16]


# `sample` is the one that gave the report, and `position` is in fine steps. Both count from the
# start of the stream, and so do not wrap as the core's clock does.
class TimedPeak(Struct):
    sample: Int64
    position: Int64


class TimedBeat(BeatRow):
    sample: Int64
    position: Int64


class TimedWindow(Window):
    sample: Int64


class TimedIntervals(IntervalsRow):
    sample: Int64
    position: Int64


PEAK, BEAT, QUALITY, EPISODE, HRV, INTERVALS = range(len(EVENTS))


class EventRow(Struct):
    """An event with its times in seconds, and the sources of its other fields."""

    reported: Float64
    kind: Int32
    time: Float64
    beat: BeatFields
    change: Change
    intervals: IntervalFields


PIECE = 1024  # inputs that go through all stages at once: they stay in the processor's cache
_PIECE_SAMPLES = 2 * PIECE + 1  # from the lowest rate
FULL = 4000  # rows of one kind at which the models are asked: 40 minutes of one patient
_ROWS = FULL + 168  # a piece adds under 130, and a labeller may bring some that it held

_OF_EVENTS = "peaks", "beats", "windows", "averages"
_TABLES = *_OF_EVENTS, "beat_features", "window_features", "rr_features"
PEAKS, BEATS, WINDOWS, AVERAGES, BEAT_FEATURES, WINDOW_FEATURES, RR_FEATURES = range(len(_TABLES))
EMITTING = len(_OF_EVENTS)


class Memory(Struct):
    counts: Array[Int64] = array(len(_TABLES))
    emitted: Array[Int64] = array(EMITTING)  # of the first tables, the rows that have become events
    event_count: Int64
    hrv_count: Int64
    blanked: Array[Float64] = array(PIECE)
    joined: Array[Float64] = array(MOST_TAPS + PIECE)
    resampled: Array[Float64] = array(_PIECE_SAMPLES)
    samples: Array[Int32] = array(_PIECE_SAMPLES)
    peaks: Array[TimedPeak] = array(_ROWS)
    beats: Array[TimedBeat] = array(_ROWS)
    windows: Array[TimedWindow] = array(_ROWS)
    averages: Array[TimedIntervals] = array(_ROWS)
    beat_features: Array[BeatFeatures] = array(_ROWS)
    window_features: Array[WindowFeatures] = array(_ROWS)  # for the windows that were measured
    rr_features: Array[RrFeatures] = array(_ROWS)  # for the beats whose AF score is due
    hrv: Array[HrvWindow] = array(
        _ROWS // hrv_window.INTERVALS + 1
    )  # a full one for each such event
    events: Array[EventRow] = array(_ROWS * (2 * MOST_CHANGES + 4))  # mostly untouched, so free


def blank(kind: np.dtype[np.void]) -> Rows:
    """One record of zeros. NumPy's own way goes through every field, and is slow."""
    return np.frombuffer(np.zeros(kind.itemsize, np.uint8).data, kind)


class Workspace(threading.local):
    """Working memory. Nothing stays in it between calls, so a thread's detectors all share one."""

    def __init__(self) -> None:
        self.memory = blank(Memory.dtype)
        self.counts, self.emitted = self.memory["counts"][0], self.memory["emitted"][0]
        self.event_bytes = self.memory["events"][0].view(np.uint8).data
        self.hrv, self.hrv_count = self.memory["hrv"][0], self.memory["hrv_count"]
        self._tables = [self.memory[name][0] for name in _TABLES]
        for index in (BEAT_FEATURES, WINDOW_FEATURES, RR_FEATURES):
            self._tables[index] = self._tables[index].view(np.int16).reshape(_ROWS, -1)

    def table(self, index: int) -> NDArray[Any]:
        table: Rows = self._tables[index][: self.counts[index]]
        return table

    def clear(self) -> None:
        self.counts[:] = self.emitted[:] = 0

    def put(self, index: int, rows: Rows) -> None:
        self._tables[index][: len(rows)] = rows
        self.counts[index] = len(rows)


workspace = Workspace()


class KeptRows:
    """Copies of some of the workspace's tables, over a whole run."""

    def __init__(self, *tables: int) -> None:
        self._batches = {table: [workspace.table(table)[:0].copy()] for table in tables}

    def add(self) -> None:
        for table, batches in self._batches.items():
            batches.append(workspace.table(table).copy())

    def tables(self) -> list[NDArray[Any]]:
        return [np.concatenate(batches) for batches in self._batches.values()]
