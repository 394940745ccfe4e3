"""The QRS detector of Song's thesis (2004), section 2.2.2. "Ours" marks what it leaves open."""

from collections import deque
from itertools import pairwise
from statistics import fmean

import numpy as np
from numpy.typing import NDArray
from scipy.signal import find_peaks

from beatline.engine.resampling import Floats

from .wavelets import RATE, band

USUAL_RR = 300  # samples, the paper's K
CLOSEST = 36  # samples between waves; ours: VF stays under 10 Hz

_QUIET = 72  # samples under the threshold that end a QRS: 200 ms
_SHORT, _LONG = 0.5, 1.5  # times the mean RR: outside these, detect again at a lower threshold
_NO_QRS = 2.0  # times the mean RR, of the thesis's "2 to 3": take the peaks of A5
# Shares of the threshold, in the thesis's steps. It adjusts "up to 90%", which may mean to 90% or
# by 90%. Ours lies between, where its own records have the fewest errors.
_LOWERED = np.arange(99, 24, -1) / 100
_MEAN_RR_FRAMES = 8  # ours, 23 s: one frame's own mean is too long just when beats are missed
_WIDEST = RATE  # samples; ours: activity that goes on for a second is no QRS
_RESTLESS = 2 * RATE  # samples; ours: so long without quiet, irregular peaks are no QRS either
_T_WAVE = 108  # samples after an R peak in which a peak of A5 is its T wave; ours
# mV, the thesis's limits for fine and coarse VF. Ours: the least wave, and the least in a pause.
_FINEST, _COARSE = 0.01, 0.1

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


class QrsDetector:
    """Takes the denoised frames of one signal in turn, and keeps their mean RR interval."""

    def __init__(self) -> None:
        self._mean_rrs: deque[float] = deque(maxlen=_MEAN_RR_FRAMES)

    def detect(self, clean: Floats, known: Mask) -> Indices:
        """R peaks, and the peaks of A5 where there is no QRS."""
        summed = band(clean**2, 4, range(1, 3)) * known  # D3 + D4
        # The thesis takes the mean. The plain one of a detail is 0, so ours is the quadratic.
        threshold = max(float(np.sqrt(summed @ summed / max(known.sum(), 1))), _FINEST**2)
        peaks = _r_peaks(clean, _stretches(summed, threshold))
        mean_rr = fmean(self._mean_rrs or [np.diff(peaks).mean() if len(peaks) > 1 else USUAL_RR])
        lowered = np.maximum(_LOWERED * threshold, _FINEST**2)
        peaks = _merge_short(summed, clean, peaks, _SHORT * mean_rr, lowered[-1])
        peaks = _search_long(summed, clean, peaks, _LONG * mean_rr, lowered)
        restless = _restless(summed, peaks, mean_rr, lowered[-1])
        peaks = peaks[~restless[peaks]]
        whole = np.diff(np.cumsum(restless | ~known)[peaks]) == 0
        if whole.any():
            self._mean_rrs.append(np.diff(peaks)[whole].mean())
        return _add_a5_peaks(clean, known, restless, peaks, _NO_QRS * min(mean_rr, RATE))


def _stretches(summed: Floats, threshold: float) -> list[tuple[int, int]]:
    """The first and last sample over the threshold, of each stretch that may hold a QRS."""
    over = np.flatnonzero(summed > threshold)
    if not len(over):
        return []
    breaks = np.flatnonzero(np.diff(over) > _QUIET)
    return list(zip([over[0], *over[breaks + 1]], [*over[breaks], over[-1]], strict=True))


def _r_peaks(clean: Floats, stretches: list[tuple[int, int]]) -> Indices:
    """The highest or lowest point of each."""
    return np.array(
        [a + np.abs(clean[a : b + 1]).argmax() for a, b in stretches if b - a < _WIDEST], np.intp
    )


def _merge_short(
    summed: Floats, clean: Floats, peaks: Indices, shortest: float, threshold: float
) -> Indices:
    """At a lower threshold a T wave joins its QRS in one stretch, which has one peak."""
    smaller = [
        i + np.abs(clean[peaks[i : i + 2]]).argmin()
        for i in np.flatnonzero(np.diff(peaks) < shortest)
        if len(_stretches(summed[peaks[i] : peaks[i + 1] + 1], threshold)) == 1
    ]
    return np.delete(peaks, np.array(smaller, np.intp))


def _search_long(
    summed: Floats, clean: Floats, peaks: Indices, longest: float, thresholds: Floats
) -> Indices:
    """Lower the threshold in each long interval, until a stretch stands clear of both its ends."""
    found, intervals = peaks.tolist(), list(pairwise([0, *peaks, len(clean)]))
    while intervals:
        first, last = intervals.pop()
        if last - first <= max(longest, 2 * _QUIET + 1):
            continue
        inside = summed[first:last]
        for threshold in thresholds[thresholds < inside[_QUIET:-_QUIET].max()]:
            clear = [
                (a, b)
                for a, b in _stretches(inside, threshold)
                if _QUIET < a <= b < len(inside) - _QUIET
            ]
            if new := (first + _r_peaks(clean[first:last], clear)).tolist():
                found += new
                intervals += pairwise([first, *new, last])
                break
    return np.sort(np.array(found, np.intp))


def _restless(summed: Floats, peaks: Indices, mean_rr: float, threshold: float) -> Mask:
    """Where the lowest threshold leaves the RR intervals irregular, and finds no QRS's end."""
    restless = np.zeros(len(summed), bool)
    for first, last in _stretches(summed, threshold):
        if last - first > _RESTLESS:
            rr = np.diff([first, *peaks[(peaks >= first) & (peaks <= last)], last]) / mean_rr
            restless[first : last + 1] = len(rr) < 3 or rr.max() > _LONG or rr[1:-1].min() < _SHORT
    return restless


def _add_a5_peaks(
    clean: Floats, known: Mask, restless: Mask, peaks: Indices, longest: float
) -> Indices:
    """They fill each longer interval."""
    edges = np.concatenate([[-_T_WAVE], peaks, [len(clean) + _QUIET]])
    gaps = np.flatnonzero(np.diff(edges) > max(longest, _T_WAVE + _QUIET))
    if not len(gaps):
        return peaks
    found, slow = [peaks], band(clean, 5, range(1)) * known
    for first, last in zip(edges[gaps] + _T_WAVE, edges[gaps + 1] - _QUIET, strict=True):
        # Ours: on the side that stands out, as an R peak may be a trough too.
        side = -1 if np.sum(slow[first:last] ** 3) < 0 else 1
        least = _FINEST if restless[first:last].any() else _COARSE
        waves = find_peaks(side * slow, height=least, distance=CLOSEST)[0]
        found.append(waves[(waves >= first) & (waves < last)])
    return np.sort(np.concatenate(found))
