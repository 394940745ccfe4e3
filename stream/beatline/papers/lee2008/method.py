"""Lee and others (2008): 21 features of a beat, from its RR intervals and its resampled wave.

A constant marked "ours" fills a gap in the paper.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from beatline.core.base import units as core
from beatline.core.base.filters import TIME_OFFSET
from beatline.core.schema import UNREADABLE
from beatline.engine.methods import Classifier
from beatline.engine.models import BoundModel, FeatureSet
from beatline.engine.resampling import Floats, Resampler
from beatline.engine.scaling import GAINS, check_calibrated
from beatline.engine.workspace import Features, Rows, TimedBeat
from beatline_models.stages import STAGES

LEE = "lee2008"
RATE = 360  # Hz
VERSION = 1

_QRS_TIMES = np.linspace(-0.050, 0.100, 10)  # seconds from the R peak, at 60 Hz
_T_TIMES = np.linspace(0.150, 0.500, 8)  # at 20 Hz
INTERVAL_NAMES = ("pre_rr", "local_rr", "rr_ratio")
MORPHOLOGY_NAMES = (
    *(f"qrs_{i}" for i in range(len(_QRS_TIMES))),
    *(f"t_{i}" for i in range(len(_T_TIMES))),
)
NAMES = INTERVAL_NAMES + MORPHOLOGY_NAMES

_LOCAL_INTERVALS = 10  # ours: the latest ones, as a stream cannot wait for later beats
_MEDIANS = 73, 217  # samples: 200 ms takes out the QRS and the P wave, and 600 ms the T wave
_LOW_PASS_ORDER = 12
_CUT_OFF = 35  # Hz; ours: the QRS lies below it, and the mains above
_SENSELESS = 1e9  # mV; such a sample is lost

_TAP_OFFSETS = np.arange(_LOW_PASS_ORDER + 1) - _LOW_PASS_ORDER // 2
_TAPS = np.sinc(2 * _CUT_OFF / RATE * _TAP_OFFSETS) * np.hamming(len(_TAP_OFFSETS))
_TAPS /= _TAPS.sum()
_POINTS = np.rint(np.concatenate([_QRS_TIMES, _T_TIMES]) * RATE).astype(int)
_MARGIN = sum(size // 2 for size in _MEDIANS) + _LOW_PASS_ORDER // 2
_WINDOW = np.arange(_POINTS[0] - _MARGIN, _POINTS[-1] + _MARGIN + 1)  # around the R peak

# The window's end, and the resampler's look-ahead at the lowest rate.
_WAIT = core.samples(_WINDOW[-1] / RATE + 0.045)
_KEPT = 4 * RATE  # samples: the longest wait for a beat, and its window


def interval_features(rr: Floats) -> Floats:
    """`rr` is in seconds, with NaN for an unknown interval."""
    padded = np.concatenate([np.full(_LOCAL_INTERVALS, np.nan), rr])
    recent = sliding_window_view(padded, _LOCAL_INTERVALS)[1:]
    total = sum(np.nan_to_num(recent).T, np.zeros(len(rr)))
    local = np.where(total > 0, total, np.nan) / np.maximum(np.isfinite(recent).sum(axis=1), 1)
    return np.column_stack([rr, local, rr / local])


def morphology_features(signal: Floats, peaks: NDArray[np.int64]) -> Floats:
    """`signal` is mV at 360 Hz. A beat with lost data among its points has NaN."""
    indices = peaks[:, None] + _WINDOW
    windows = signal.take(indices, mode="clip")
    lost = (indices < 0) | (indices >= len(signal)) | ~(np.abs(windows) < _SENSELESS)
    onset = np.where(lost[:, _MARGIN], 0, windows[:, _MARGIN])
    windows = np.where(lost, onset[:, None], windows)

    baseline = windows.ravel()  # one window runs into the next only within the margins
    for size in _MEDIANS:
        baseline = median_filter(baseline, size)
    level = windows - baseline.reshape(windows.shape)
    points = _POINTS - _WINDOW[0]
    wave = sum(tap * level[:, points + at] for tap, at in zip(_TAPS, _TAP_OFFSETS, strict=True))
    return np.where(lost[:, _MARGIN:-_MARGIN].any(axis=1, keepdims=True), np.nan, wave)


class Labeller:
    """Holds each beat until the median filters have passed its T wave, 0.96 s after it."""

    def __init__(self, classifier: BoundModel, fs: float, units: str) -> None:
        check_calibrated(LEE, units)
        self._classifier = classifier
        self._gain = GAINS[units] / GAINS["mV"]
        self._resampler = Resampler(fs, RATE)
        self._signal = np.full(_KEPT, np.nan)
        self._first = -_KEPT  # the number of the first sample in `_signal`
        self._intervals = np.empty(0)
        self._waiting = np.empty(0, TimedBeat.dtype)

    def listen(self, chunk: Floats) -> None:
        kept = self._signal[-_KEPT:]
        self._first += len(self._signal) - len(kept)
        with np.errstate(over="ignore"):
            self._signal = np.concatenate([kept, self._resampler.process(chunk) * self._gain])

    def is_due(self, now: int) -> bool:
        return bool(len(self._waiting) and self._waiting["sample"][0] < now)

    def label(self, beats: Rows, features: Features, now: int) -> Rows:
        beats["sample"] = np.maximum(beats["sample"], beats["position"] // core.FINE_STEPS + _WAIT)
        waiting = np.concatenate([self._waiting, beats])
        count = int(np.searchsorted(waiting["sample"], now))
        ready, self._waiting = waiting[:count], waiting[count:]
        if len(ready):
            matrix = self._describe(ready)
            labels = self._classifier.classify(np.nan_to_num(matrix))
            ready["proposal"] = np.where(np.isnan(matrix).any(axis=1), UNREADABLE, labels)
        return ready

    def _describe(self, beats: Rows) -> Floats:
        rr = np.where(beats["rr"], beats["rr"] / (core.RATE * core.FINE_STEPS), np.nan)
        self._intervals = np.concatenate([self._intervals[-_LOCAL_INTERVALS:], rr])
        seconds = (beats["position"] / core.FINE_STEPS + TIME_OFFSET) / core.RATE
        peaks = np.rint(seconds * RATE).astype(np.int64) - self._first
        intervals = interval_features(self._intervals)[-len(beats) :]
        return np.hstack([intervals, morphology_features(self._signal, peaks)])


CLASSIFIER = Classifier(FeatureSet(LEE, NAMES, VERSION, (len(STAGES),)), Labeller)
