"""Normal-to-normal intervals, and heart rate variability over a whole recording.

One ectopic beat that is called normal outweighs hundreds of true intervals in the RMSSD. So a label
is not enough: the beat and its interval must also be like their neighbours.
"""

from typing import NamedTuple

import numpy as np
from numba import boolean, float64
from numpy.typing import NDArray

from beatline.core.base.kernel import kernel
from beatline.papers.kim2016 import method as kim2016
from beatline.results import Analysis

from .compiling import compiled_for
from .resampling import Floats
from .spans import UNREADABLE, called_spans, quality_spans
from .workspace import HRV_INTERVALS

WINDOW_MEASURES = kim2016.NAMES
LONGEST_NN = 2.5  # seconds; a longer one is a pause, not variability
_WIDER = 0.0375  # seconds over the usual QRS: a fusion or a ventricular beat. Widths step by 5 ms
_EARLY, _SPREADS = 0.2, 4  # of the usual interval, and of its usual deviation: breathing has both
_DOUBLE = 0.15  # of the usual interval, within which twice that has lost a beat
_FEWEST_PAIRS, _FEWEST_WINDOW_PAIRS = 10, 3  # of NN intervals, for a recording and for an event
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
    has_enough = np.sum(is_nn[:, 1:] & is_nn[:, :-1], axis=1) >= _FEWEST_WINDOW_PAIRS
    return has_enough, kim2016.measure(intervals[has_enough], is_nn[has_enough])


def nn_of_recording(result: Analysis, seconds: float) -> Flags:
    """For each beat, whether its `rr` is normal-to-normal, readable and outside AF."""
    beats = result.beats
    left_out = quality_spans(result.quality, seconds, *UNREADABLE)
    left_out |= called_spans(result.episodes, "af")
    is_normal = (beats.label == "N") & ~left_out.touch(beats.time, beats.time)
    spare = -len(beats) % HRV_INTERVALS
    intervals = np.pad(beats.rr, (0, spare)).reshape(-1, HRV_INTERVALS)
    widths = np.pad(beats.qrs_width * is_normal, (1, spare))
    firsts = widths[:-1].reshape(intervals.shape)
    around = np.column_stack([firsts, widths[HRV_INTERVALS::HRV_INTERVALS]])
    return find_nn(intervals, around).ravel()[: len(beats)]


def find_nn(intervals: Floats, widths: Floats) -> Flags:
    """A row for each window. `widths` has one more, and 0 for a beat that is not normal."""
    is_nn = np.empty(intervals.shape, bool)
    intervals, widths = (np.array(each, np.float64, order="C") for each in (intervals, widths))
    find_nn_rows()(intervals, widths, np.empty(widths.shape[1]), is_nn)
    return is_nn


@compiled_for(float64[:, ::1], float64[:, ::1], float64[::1], boolean[:, ::1])
def find_nn_rows(windows: Floats, all_widths: Floats, ranked: Floats, all_nn: Flags) -> None:
    for row in range(len(windows)):
        rr, widths, is_nn = windows[row], all_widths[row], all_nn[row]
        # Medians are most of the work, and are not needed where no value stands out.
        least, most = _range(widths)
        widest = (_median(widths, ranked) if most - least > _WIDER else least) + _WIDER
        for i in range(len(rr)):
            are_normal = 0 < widths[i] < widest and 0 < widths[i + 1] < widest
            is_nn[i] = are_normal and 0 < rr[i] < LONGEST_NN
            rr[i] = rr[i] if is_nn[i] else 0
        least, most = _range(rr)
        if least < (1 - _EARLY) * most:
            _drop_outliers(rr, widths[1:], ranked, is_nn)


@kernel
def _drop_outliers(rr: Floats, deviations: Floats, ranked: Floats, is_nn: Flags) -> None:
    usual = _median(rr, ranked)
    for i in range(len(rr)):
        deviations[i] = (abs(rr[i] - usual) + _ROUNDING) * is_nn[i]
    shortest, was_early = usual - max(_EARLY * usual, _SPREADS * _median(deviations, ranked)), False
    for i in range(len(rr)):
        is_early = is_nn[i] and rr[i] < shortest
        if is_early or was_early or abs(rr[i] - 2 * usual) < _DOUBLE * usual:
            is_nn[i] = False
        was_early = is_early


@kernel
def _range(values: Floats) -> tuple[float, float]:
    """Of those above 0."""
    least, most = np.inf, 0.0
    for i in range(len(values)):
        least, most = min(least, values[i] if values[i] > 0 else least), max(most, values[i])
    return least, most


@kernel
def _median(values: Floats, ranked: Floats) -> float:
    """Of those above 0, by sorting them into `ranked`."""
    count = 0
    for i in range(len(values)):
        if values[i] > 0:
            place = count
            while place and ranked[place - 1] > values[i]:
                ranked[place] = ranked[place - 1]
                place -= 1
            ranked[place] = values[i]
            count += 1
    return float(ranked[count // 2])
