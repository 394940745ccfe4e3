"""The nine measures of heart rate variability that Kim and others (2016) classify."""

import numpy as np
from numba import boolean, float64
from numpy.typing import NDArray

from beatline.engine.compiling import compiled_for
from beatline.engine.resampling import Floats
from beatline.engine.workspace import HRV_INTERVALS

VERSION = 1
NAMES = (
    "mean_nn", "sdnn", "rmssd", "sdsd", "pnn10", "pnn50", "pnn100", "sd1_sd2", "spectral_entropy",
)  # fmt: skip

_CHANGES = 0.010, 0.050, 0.100  # seconds that the pNN measures count differences over
_ROUNDING = 1e-9  # seconds; a difference of exactly 50 ms is not over 50 ms
_LEAST_SD2 = 1e-4  # seconds, well under what can be measured; perfect bigeminy has none at all
_HALF = HRV_INTERVALS // 2
_ANGLES = 2 * np.pi * np.outer(np.arange(HRV_INTERVALS), np.arange(_HALF + 1)) / HRV_INTERVALS
_WAVES = np.hstack([np.cos(_ANGLES), np.sin(_ANGLES)])


def measure(intervals: Floats, chosen: NDArray[np.bool_] | None = None) -> Floats:
    """A row of NAMES for each row of HRV_INTERVALS intervals, in seconds.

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
        for i in range(HRV_INTERVALS):
            count += used[i]
            mean += rr[i] * used[i]
            if i and used[i] and used[i - 1]:
                pairs += 1
                drift += rr[i] - rr[i - 1]
                pair_mean += rr[i] + rr[i - 1]
        mean, drift, pair_mean = mean / count, drift / pairs, pair_mean / pairs

        deviations = changes = across = along = 0.0
        out[4] = out[5] = out[6] = 0
        for i in range(HRV_INTERVALS):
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
        for i in range(HRV_INTERVALS):
            for k in range(len(spectrum)):
                spectrum[k] += rr[i] * waves[i, k]
        power = HRV_INTERVALS * (deviations + HRV_INTERVALS * mean**2)
        out[8] = 0
        for k in range(_HALF + 1):
            share = (spectrum[k] ** 2 + spectrum[_HALF + 1 + k] ** 2) / power
            if share > 0:
                out[8] -= (2 if 0 < k < _HALF else 1) * share * np.log2(share)
