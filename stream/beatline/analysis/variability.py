"""Heart rate variability over a whole recording."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beatline.core.base.units import FINE_RATE, RATE
from beatline.core.rhythm import hrv_window
from beatline.engine.columns import Findings
from beatline.engine.hrv import find_nn
from beatline.engine.resampling import Floats

from .spans import UNREADABLE, called_spans, quality_spans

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


def nn_of_recording(result: Findings, seconds: float) -> Flags:
    """For each beat, whether its `rr` is normal-to-normal, readable and outside AF and flutter."""
    beats = result.beats
    left_out = quality_spans(result.quality, seconds, *UNREADABLE)
    left_out |= called_spans(result.episodes, "af") | called_spans(result.episodes, "flutter")
    is_normal = (beats.label == "N") & ~left_out.touch(beats.time, beats.time)
    spare = -len(beats) % hrv_window.INTERVALS
    steps = np.rint(np.fmin(beats.rr, LONGEST_NN) * FINE_RATE)  # an unknown one is too long
    widths = np.pad(np.rint(beats.qrs_width * RATE) * is_normal, (1, spare))
    windows = np.zeros((len(beats) + spare) // hrv_window.INTERVALS, hrv_window.HrvWindow.dtype)
    windows["intervals"] = np.pad(steps, (0, spare)).reshape(-1, hrv_window.INTERVALS)
    windows["widths"][:, :-1] = widths[:-1].reshape(-1, hrv_window.INTERVALS)
    windows["widths"][:, -1] = widths[hrv_window.INTERVALS :: hrv_window.INTERVALS]
    return find_nn(windows).ravel()[: len(beats)]
