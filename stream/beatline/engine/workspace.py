"""The rows that the compiled stages pass on, and the memory in which they do."""

import threading
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from beatline.core.base.kernel import record
from beatline.core.beats import beat_row, features
from beatline.core.rhythm import hrv_window, irregularity, windows
from beatline.core.rhythm.episodes import MOST_CHANGES

from .resampling import MOST_TAPS

Rows: TypeAlias = NDArray[np.void]
Features: TypeAlias = NDArray[np.int16]

# `sample` is the one that gave the report, and `position` is in fine steps. Both count from the
# start of the stream, and so do not wrap as the core's clock does.
PEAK_ROW = record(sample=np.int64, position=np.int64)
BEAT_ROW = record(sample=np.int64, position=np.int64, **beat_row.FIELDS)
WINDOW_ROW = record(sample=np.int64, facts=(windows.WINDOW, 1))

# What a user gets, in seconds. Events of one sample come in the order of their kinds.
PEAK, BEAT, QUALITY, EPISODE, HRV = range(5)
EVENT_ROW = record(
    reported=np.float64,
    kind=np.int16,
    value=np.int16,  # the label, the signal's state or the priority
    episode=np.int16,
    starts=np.int16,
    time=np.float64,
    rr=np.float64,
    heart_rate=np.float64,
    qrs_width=np.float64,
)
HRV_INTERVALS = hrv_window.INTERVALS
HRV_ROW = hrv_window.WINDOW  # a full one for each event of that kind

PIECE = 1024  # inputs that go through all stages at once: they stay in the processor's cache
_PIECE_SAMPLES = 2 * PIECE + 1  # from the lowest rate
FULL = 4000  # rows of one kind at which the models are asked: 40 minutes of one patient
_ROWS = FULL + 168  # a piece adds under 130, and a labeller may bring some that it held

TABLES = {
    "peaks": PEAK_ROW,
    "beats": BEAT_ROW,
    "windows": WINDOW_ROW,
    "beat_features": features.FEATURES,
    "window_features": windows.FEATURES,  # for the windows that were measured
    "rr_features": irregularity.FEATURES,  # for the beats whose AF score is due
}
PEAKS, BEATS, WINDOWS, BEAT_FEATURES, WINDOW_FEATURES, RR_FEATURES = range(len(TABLES))
WORKSPACE = record(
    counts=(np.int64, len(TABLES)),
    emitted=(np.int64, WINDOWS + 1),  # of the first three, those that have become events
    hrv_count=np.int64,
    joined=(np.float64, MOST_TAPS + PIECE),
    resampled=(np.float64, _PIECE_SAMPLES),
    samples=(np.int32, _PIECE_SAMPLES),
    **{name: (row, _ROWS) for name, row in TABLES.items()},
    hrv=(HRV_ROW, _ROWS // HRV_INTERVALS + 1),
    events=(EVENT_ROW, _ROWS * (2 * MOST_CHANGES + 3)),  # mostly never touched, and so free
)


def blank(kind: np.dtype[np.void]) -> Rows:
    """One record of zeros. NumPy's own way goes through every field, and is slow."""
    return np.frombuffer(np.zeros(kind.itemsize, np.uint8).data, kind)


class Workspace(threading.local):
    """Working memory. Nothing stays in it between calls, so a thread's detectors all share one."""

    def __init__(self) -> None:
        self.memory = blank(WORKSPACE)
        self.counts, self.emitted = self.memory["counts"][0], self.memory["emitted"][0]
        self.event_bytes = self.memory["events"][0].view(np.uint8).data
        self.hrv, self.hrv_count = self.memory["hrv"][0], self.memory["hrv_count"]
        self._tables = [self.memory[name][0] for name in TABLES]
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
