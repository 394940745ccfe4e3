"""Song and others (2005): wavelet denoising, the QRS detector of Song's thesis, and 17 features.

The paper works on whole records, and a stream on overlapping frames. A constant marked "ours"
fills a gap in the paper.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.signal import find_peaks

from beatline.engine.resampling import Floats
from beatline.extras import import_extra

pywt = import_extra("papers", "pywt", "song2005")

RATE = 360  # Hz
VERSION = 1
CLASSES = "NSR", "APC", "PVC", "VF", "other"
NSR, APC, PVC, VF, OTHER = range(len(CLASSES))
LONGEST_BURST = 3  # APCs or PVCs in a row; more are an SVT or a VT

_WAVELET = "coif5"
_USUAL_RR = 300  # samples, the paper's K
_SEGMENT = 128  # samples; ours: the middle of its 144, as 8, 4, 2 and 1 coefficients need
_LEVELS = 4, 5, 6, 7
NAMES = (
    "previous_rr",
    "next_rr",
    *(f"cd{level}_{i}" for level in _LEVELS for i in range(_SEGMENT >> level)),
)

# Ours, in samples. Each frame decides one hop, and sees another after it.
FRAME, HOP = 4096, 1024
_DECIDED = FRAME - 2 * HOP, FRAME - HOP
_SHIFT = 18  # by which a wave may move from one frame to the next

_QUIET = 72  # samples under the threshold that end a QRS: 200 ms
_LONG, _VERY_LONG = 1.5, 3.0  # times the mean RR: lower the threshold, then take A5's peaks
_LOWERED = np.arange(99, 89, -1) / 100
_WIDEST = RATE  # ours: activity that goes on for a second is no QRS
_FINEST = 0.01  # mV; ours: the thesis's limit for fine VF, under which nothing is a wave
_CLOSEST = 36  # samples between waves; ours: VF stays under 10 Hz
_LARGEST = 1e3  # mV; such a sample is lost

Indices = NDArray[np.intp]


class Waves(NamedTuple):
    """QRS complexes, or the peaks of a VF."""

    positions: Indices
    features: Floats
    follows: NDArray[np.bool_]  # whether all of the signal since the wave before is known
    widths: Floats  # seconds


def _details(signal: Floats, depth: int) -> list[Floats]:
    """The approximation at this depth, then the details from the deepest up."""
    parts = [signal]
    for _ in range(depth):  # wavedec would warn that the filter is longer than a beat
        parts[:1] = pywt.dwt(parts[0], _WAVELET, "periodization")
    return parts


def _part(signal: Floats, depth: int, kept: range) -> Floats:
    """The signal with only those of its `_details` that are `kept`."""
    parts = [part * (i in kept) for i, part in enumerate(_details(signal, depth))]
    return np.asarray(pywt.waverec(parts, _WAVELET, "periodization"))


def denoise(frame: Floats) -> Floats:
    """A2 - A8, which is 0.7 to 45 Hz. The frame is mirrored, so that its two ends meet."""
    return _part(np.concatenate([frame, frame[::-1]]), 8, range(1, 7))[: len(frame)]


def detect(clean: Floats, known: NDArray[np.bool_]) -> Indices:
    summed = np.abs(_part(clean**2, 4, range(1, 3))) * known  # D3 + D4
    # The paper's threshold is the mean. The plain one of a detail is 0, so ours is the quadratic.
    threshold = max(np.sqrt(summed @ summed / max(known.sum(), 1)), _FINEST**2)
    peaks = _complexes(summed, clean, threshold)
    usual = np.diff(peaks).mean() if len(peaks) > 1 else _USUAL_RR
    found = [peaks]
    for first, last in _gaps(peaks, len(clean), _LONG * usual):
        found.append(first + _search_again(summed[first:last], clean[first:last], threshold))
    peaks = np.sort(np.concatenate(found))
    if gaps := _gaps(peaks, len(clean), _VERY_LONG * min(usual, RATE)):
        slow = _part(clean, 5, range(1)) * known  # A5
        peaks = find_peaks(slow, height=_FINEST, distance=_CLOSEST)[0]
        found += [peaks[(peaks >= first) & (peaks < last)] for first, last in gaps]
    return np.sort(np.concatenate(found))


def _complexes(summed: Floats, clean: Floats, threshold: float) -> Indices:
    """The highest or lowest point of each stretch over the threshold."""
    over = np.flatnonzero(summed > threshold)
    breaks = np.flatnonzero(np.diff(over) > _QUIET)
    spans = zip(
        np.append(over[:1], over[breaks + 1]), np.append(over[breaks], over[-1:]), strict=True
    )
    return np.array(
        [a + np.abs(clean[a : b + 1]).argmax() for a, b in spans if b - a < _WIDEST], np.intp
    )


def _gaps(peaks: Indices, length: int, longest: float) -> list[tuple[int, int]]:
    """Stretches without a peak, less 200 ms beside the peaks that bound them."""
    edges = np.concatenate([[-_QUIET], peaks, [length + _QUIET]])
    long = np.flatnonzero(np.diff(edges) > max(longest, 2 * _QUIET))
    return [(edges[i] + _QUIET, edges[i + 1] - _QUIET) for i in long]


def _search_again(summed: Floats, clean: Floats, threshold: float) -> Indices:
    """Lower the threshold by 1% at a time, until something passes it."""
    passed = _LOWERED[_LOWERED * threshold < summed.max()]
    if not len(passed) or summed.max() > threshold:
        return np.empty(0, np.intp)
    return _complexes(summed, clean, passed[0] * threshold)


_TRANSFORM = np.array([np.concatenate(_details(row, 7)[4:0:-1]) for row in np.eye(_SEGMENT)])


class WaveFinder:
    """Takes mV at 360 Hz, a hop at a time, and gives the waves of the hop before."""

    def __init__(self) -> None:
        self._frame = np.full(FRAME, np.nan)
        self._first = -FRAME  # the number of the frame's first sample
        self._last = -2 * FRAME  # the last wave
        self._broken = True  # whether samples were lost between it and the frame

    def take(self, hop: Floats) -> Waves:
        left = self._frame[max(self._last - self._first, 0) : HOP]
        self._broken |= bool(np.isnan(left).any())
        hop = np.where(np.abs(hop) < _LARGEST, hop, np.nan)
        self._frame, self._first = np.concatenate([self._frame[HOP:], hop]), self._first + HOP
        known = np.isfinite(self._frame)
        clean = np.zeros(FRAME)
        if known.any():
            clean = denoise(np.interp(np.arange(FRAME), np.flatnonzero(known), self._frame[known]))
        return self._describe(detect(clean, known), clean, known)

    def _describe(self, peaks: Indices, clean: Floats, known: NDArray[np.bool_]) -> Waves:
        last = self._last - self._first
        peaks = peaks[peaks >= max(_DECIDED[0] - _SHIFT, last + _CLOSEST)]
        count = int(np.searchsorted(peaks, _DECIDED[1]))
        chain = np.concatenate([[last], peaks, [FRAME]])[: count + 2]
        peaks, intervals = peaks[:count], np.diff(chain)
        lost = np.cumsum(~known)
        follows = lost[peaks] == np.where(chain[:count] < 0, 0, lost[chain[:count].clip(0)])
        if count:
            follows[0] &= not self._broken
            self._last, self._broken = self._first + int(peaks[-1]), False
        rhythm = np.where(follows, _USUAL_RR / intervals[:-1], 1), _USUAL_RR / intervals[1:]
        segments = clean[peaks[:, None] + np.arange(_SEGMENT) - _SEGMENT // 2]
        features = np.column_stack([*rhythm, segments @ _TRANSFORM])
        return Waves(self._first + peaks, features, follows, _widths(segments))


def _widths(segments: Floats) -> Floats:
    """Ours, as a beat event has one: the time that holds 95% of the slope's energy."""
    energy = np.cumsum(np.diff(segments) ** 2, axis=1)
    inside = (energy > 0.025 * energy[:, -1:]) & (energy < 0.975 * energy[:, -1:])
    return np.asarray((inside.sum(axis=1) + 1) / RATE)
