"""Heart rate variability over a whole recording, and the normal-to-normal intervals of windows."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beatline.core.base.units import FINE_RATE, RATE
from beatline.core.rhythm import hrv_window
from beatline.papers.kim2016 import method as kim2016
from beatline.results import Analysis

from .compiling import array_of, compiled_for
from .resampling import Floats
from .spans import UNREADABLE, called_spans, quality_spans
from .workspace import HRV_INTERVALS, HRV_ROW, Rows

WINDOW_MEASURES = kim2016.NAMES
LONGEST_NN = hrv_window.LONGEST_NN / FINE_RATE  # seconds
_FEWEST_PAIRS = 10  # of NN intervals, for a recording
_PNN, _ROUNDING = 0.050, 1e-9  # seconds

Flags = NDArray[np.bool_]


class Variability(NamedTuple):
    """In seconds, but `pnn50` is in percent."""

    nn_count: int
    mean_nn: float
    sdnn: float
    rmssd: float
    pnn50: float
    sd1: float
    sd2: float


def measure(intervals: Floats, is_nn: Flags) -> Variability | None:
    """A difference is taken only between neighbours."""
    second = np.flatnonzero(is_nn[1:] & is_nn[:-1]) + 1
    if len(second) < _FEWEST_PAIRS:
        return None
    nn, before, after = intervals[is_nn], intervals[second - 1], intervals[second]
    return Variability(
        len(nn),
        float(nn.mean()),
        float(nn.std(ddof=1)),
        float(np.sqrt(np.mean((after - before) ** 2))),
        float(100 * np.sum(np.abs(after - before) > _PNN + _ROUNDING) / (len(second) + 1)),
        float(np.std(after - before, ddof=1) / np.sqrt(2)),
        float(np.std(after + before, ddof=1) / np.sqrt(2)),
    )


def measure_windows(intervals: Floats, is_nn: Flags) -> tuple[Flags, Floats]:
    """Which rows have enough normal-to-normal intervals, and the WINDOW_MEASURES of those."""
    has_enough = np.sum(is_nn[:, 1:] & is_nn[:, :-1], axis=1) >= hrv_window.FEWEST_PAIRS
    return has_enough, kim2016.measure(intervals[has_enough], is_nn[has_enough])


def nn_of_recording(result: Analysis, seconds: float) -> Flags:
    """For each beat, whether its `rr` is normal-to-normal, readable and outside AF."""
    beats = result.beats
    left_out = quality_spans(result.quality, seconds, *UNREADABLE)
    left_out |= called_spans(result.episodes, "af")
    is_normal = (beats.label == "N") & ~left_out.touch(beats.time, beats.time)
    spare = -len(beats) % HRV_INTERVALS
    steps = np.rint(np.fmin(beats.rr, LONGEST_NN) * FINE_RATE)  # an unknown one is too long
    widths = np.pad(np.rint(beats.qrs_width * RATE) * is_normal, (1, spare))
    windows = np.zeros((len(beats) + spare) // HRV_INTERVALS, HRV_ROW)
    windows["intervals"] = np.pad(steps, (0, spare)).reshape(-1, HRV_INTERVALS)
    windows["widths"][:, :-1] = widths[:-1].reshape(-1, HRV_INTERVALS)
    windows["widths"][:, -1] = widths[HRV_INTERVALS::HRV_INTERVALS]
    return find_nn(windows).ravel()[: len(beats)]


def find_nn(windows: Rows) -> Flags:
    """A row for each HRV_ROW."""
    kept = np.frombuffer(bytearray(windows.view(np.uint8).data), HRV_ROW)  # `copy` is slow
    find_nn_rows()(kept)
    return np.asarray(kept["intervals"] > 0)


@compiled_for(array_of(HRV_ROW))
def find_nn_rows(windows: Rows) -> None:
    for row in range(len(windows)):
        hrv_window.keep_nn(windows[row])
