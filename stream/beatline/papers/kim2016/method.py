"""The nine measures of heart rate variability that Kim and others (2016) classify."""

import numpy as np
from numba import float64

from beatline.core.rhythm_pipeline import HRV_INTERVALS
from beatline.engine.compiling import compiled_for
from beatline.engine.resampling import Floats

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


def measure(intervals: Floats) -> Floats:
    """A row of NAMES for each row of HRV_INTERVALS intervals, in seconds."""
    measures = np.empty((len(intervals), len(NAMES)))
    _measure()(
        np.array(intervals, np.float64, order="C"), _WAVES, np.empty(_WAVES.shape[1]), measures
    )
    return measures


@compiled_for(float64[:, ::1], float64[:, ::1], float64[::1], float64[:, ::1])
def _measure(windows: Floats, waves: Floats, spectrum: Floats, measures: Floats) -> None:
    count = HRV_INTERVALS
    for row in range(len(windows)):
        rr, out = windows[row], measures[row]
        total = 0.0
        for i in range(count):
            total += rr[i]
        mean, drift = total / count, (rr[count - 1] - rr[0]) / (count - 1)
        pair_mean = (2 * total - rr[0] - rr[count - 1]) / (count - 1)

        deviations = (rr[0] - mean) ** 2
        changes = across = along = 0.0
        out[4] = out[5] = out[6] = 0
        for i in range(1, count):
            change = rr[i] - rr[i - 1]
            deviations += (rr[i] - mean) ** 2
            changes += change**2
            across += (change - drift) ** 2  # the two axes of the Poincaré plot
            along += (rr[i] + rr[i - 1] - pair_mean) ** 2
            for k in range(len(_CHANGES)):
                out[4 + k] += (abs(change) > _CHANGES[k] + _ROUNDING) * (100 / count)
        out[0] = mean
        out[1] = np.sqrt(deviations / (count - 1))
        out[2] = np.sqrt(changes / (count - 1))
        out[3] = np.sqrt(across / (count - 2))
        out[7] = out[3] / np.sqrt(2) / max(np.sqrt(along / (2 * (count - 2))), _LEAST_SD2)

        # Over every component of the transform, the mean too, as the paper's small values show.
        for k in range(len(spectrum)):
            spectrum[k] = 0
        for i in range(count):
            for k in range(len(spectrum)):
                spectrum[k] += rr[i] * waves[i, k]
        power = count * (deviations + count * mean**2)
        out[8] = 0
        for k in range(_HALF + 1):
            share = (spectrum[k] ** 2 + spectrum[_HALF + 1 + k] ** 2) / power
            if share > 0:
                out[8] -= (2 if 0 < k < _HALF else 1) * share * np.log2(share)
