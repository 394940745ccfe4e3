"""The measures of an `hrv` event in floats. They are the nine that Kim and others (2016) chose."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numba import boolean, float64
from numpy.typing import NDArray

from beatline.core.base.units import FINE_RATE
from beatline.core.rhythm import hrv_window
from beatline.core.rhythm.hrv_window import INTERVALS, HrvWindow
from beatline.core.schema import Event, Hrv

from .compiler.entries import array_of, compiled_for
from .models import BoundModel
from .resampling import Floats
from .workspace import Rows

VERSION = 1
NAMES = tuple(each.name for each in fields(Hrv)[len(fields(Event)) :] if each.type is float)

Flags = NDArray[np.bool_]

_DECIMALS = 6  # of a measure; more would only be noise in a log
_CHANGES = 0.010, 0.050, 0.100  # seconds that the pNN measures count differences over
_ROUNDING = 1e-9  # seconds; a difference of exactly 50 ms is not over 50 ms
_LEAST_SD2 = 1e-4  # seconds, well under what can be measured; perfect bigeminy has none at all
_HALF = INTERVALS // 2
_ANGLES = 2 * np.pi * np.outer(np.arange(INTERVALS), np.arange(_HALF + 1)) / INTERVALS
_WAVES = np.hstack([np.cos(_ANGLES), np.sin(_ANGLES)])


@dataclass(frozen=True)
class Forest:
    model: BoundModel
    of_all_intervals: bool  # whether the event's measures are, and not of the normal ones alone


def describe(windows: Rows, forest: Forest | None) -> tuple[Flags, list[NDArray[Any]]]:
    """Which windows give an event, and the columns of those."""
    if not len(windows) or forest is None:
        return np.zeros(len(windows), bool), [*np.empty((len(NAMES), 0)), np.empty(0, bool)]
    intervals, is_told = windows["intervals"] / FINE_RATE, np.ones(len(windows), bool)
    measures = measure(intervals)
    abnormal = (
        forest.model.margins(measures)[:, 0] > 0
    )  # it looks for the ectopy that HRV leaves out
    if not forest.of_all_intervals:
        is_nn = find_nn(windows)
        if (mixed := ~is_nn.all(axis=1)).any():
            is_told[mixed], of_nn = measure_windows(intervals[mixed], is_nn[mixed])
            measures[mixed & is_told] = of_nn
    return is_told, [*measures[is_told].round(_DECIMALS).T, abnormal[is_told]]


def measure(intervals: Floats, chosen: NDArray[np.bool_] | None = None) -> Floats:
    """A row of NAMES for each row of INTERVALS intervals, in seconds.

    The paper takes them all. If some are `chosen`, each row needs two pairs of neighbours in them.
    """
    measures, spectrum = np.empty((len(intervals), len(NAMES))), np.empty(_WAVES.shape[1])
    windows = np.array(intervals, np.float64, order="C")
    chosen = np.ones(windows.shape, bool) if chosen is None else np.ascontiguousarray(chosen)
    measure_rows()(windows, chosen, _WAVES, spectrum, measures)
    return measures


@compiled_for(float64[:, ::1], boolean[:, ::1], float64[:, ::1], float64[::1], float64[:, ::1])
def measure_rows(
    windows: Floats, chosen: NDArray[np.bool_], waves: Floats, spectrum: Floats, measures: Floats
) -> None:
    for row in range(len(windows)):
        rr, used, out = windows[row], chosen[row], measures[row]
        count = pairs = 0
        mean = drift = pair_mean = 0.0
        for i in range(INTERVALS):
            count += used[i]
            mean += rr[i] * used[i]
            if i and used[i] and used[i - 1]:
                pairs += 1
                drift += rr[i] - rr[i - 1]
                pair_mean += rr[i] + rr[i - 1]
        mean, drift, pair_mean = mean / count, drift / pairs, pair_mean / pairs

        deviations = changes = across = along = 0.0
        out[4] = out[5] = out[6] = 0
        for i in range(INTERVALS):
            rr[i] = rr[i] if used[i] else mean  # and so adds nothing to the spectrum
            deviations += (rr[i] - mean) ** 2
            if i and used[i] and used[i - 1]:
                change = rr[i] - rr[i - 1]
                changes += change**2
                across += (change - drift) ** 2  # the two axes of the Poincaré plot
                along += (rr[i] + rr[i - 1] - pair_mean) ** 2
                for k in range(len(_CHANGES)):
                    out[4 + k] += (abs(change) > _CHANGES[k] + _ROUNDING) * (100 / (pairs + 1))
        out[0] = mean
        out[1] = np.sqrt(deviations / (count - 1))
        out[2] = np.sqrt(changes / pairs)
        out[3] = np.sqrt(across / (pairs - 1))
        out[7] = out[3] / np.sqrt(2) / max(np.sqrt(along / (2 * (pairs - 1))), _LEAST_SD2)

        # Over every component of the transform, the mean too, as the paper's small values show.
        for k in range(len(spectrum)):
            spectrum[k] = 0
        for i in range(INTERVALS):
            for k in range(len(spectrum)):
                spectrum[k] += rr[i] * waves[i, k]
        power = INTERVALS * (deviations + INTERVALS * mean**2)
        out[8] = 0
        for k in range(_HALF + 1):
            share = (spectrum[k] ** 2 + spectrum[_HALF + 1 + k] ** 2) / power
            if share > 0:
                out[8] -= (2 if 0 < k < _HALF else 1) * share * np.log2(share)


def measure_windows(intervals: Floats, is_nn: Flags) -> tuple[Flags, Floats]:
    """Which rows have enough normal-to-normal intervals, and the NAMES of those."""
    has_enough = np.sum(is_nn[:, 1:] & is_nn[:, :-1], axis=1) >= hrv_window.FEWEST_PAIRS
    return has_enough, measure(intervals[has_enough], is_nn[has_enough])


def find_nn(windows: Rows) -> Flags:
    """A row for each `HrvWindow`."""
    kept = np.frombuffer(bytearray(windows.view(np.uint8).data), HrvWindow.dtype)  # `copy` is slow
    find_nn_rows()(kept)
    return np.asarray(kept["intervals"] > 0)


@compiled_for(array_of(HrvWindow))
def find_nn_rows(windows: Rows) -> None:
    for row in range(len(windows)):
        hrv_window.keep_nn(windows[row])
