"""Song and others (2005): the waves that the thesis's detector finds, with 17 features each.

The paper works on whole records, and a stream on overlapping frames. A constant marked "ours"
fills a gap in the paper.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beatline.engine.resampling import Floats

from .qrs import CLOSEST, USUAL_RR, Indices, QrsDetector
from .wavelets import RATE, denoise, details

SONG = "song2005"
VERSION = 1
CLASSES = "NSR", "APC", "PVC", "VF", "other"
NSR, APC, PVC, VF, OTHER = range(len(CLASSES))
LONGEST_BURST = 3  # APCs or PVCs in a row; more are an SVT or a VT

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

_LARGEST = 1e3  # mV; such a sample is lost


class Waves(NamedTuple):
    """QRS complexes, or the peaks of a VF."""

    positions: Indices
    features: Floats
    follows: NDArray[np.bool_]  # whether all of the signal since the wave before is known
    widths: Floats  # seconds


_TRANSFORM = np.array([np.concatenate(details(row, 7)[4:0:-1]) for row in np.eye(_SEGMENT)])


class WaveFinder:
    """Takes mV at 360 Hz, a hop at a time, and gives the waves of the hop before."""

    def __init__(self) -> None:
        self._detector = QrsDetector()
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
        return self._describe(self._detector.detect(clean, known), clean, known)

    def _describe(self, peaks: Indices, clean: Floats, known: NDArray[np.bool_]) -> Waves:
        last = self._last - self._first
        peaks = peaks[peaks >= max(_DECIDED[0] - _SHIFT, last + CLOSEST)]
        count = int(np.searchsorted(peaks, _DECIDED[1]))
        chain = np.concatenate([[last], peaks, [FRAME]])[: count + 2]
        peaks, intervals = peaks[:count], np.diff(chain)
        lost = np.cumsum(~known)
        follows = lost[peaks] == np.where(chain[:count] < 0, 0, lost[chain[:count].clip(0)])
        if count:
            follows[0] &= not self._broken
            self._last, self._broken = self._first + int(peaks[-1]), False
        rhythm = np.where(follows, USUAL_RR / intervals[:-1], 1), USUAL_RR / intervals[1:]
        segments = clean[peaks[:, None] + np.arange(_SEGMENT) - _SEGMENT // 2]
        features = np.column_stack([*rhythm, segments @ _TRANSFORM])
        return Waves(self._first + peaks, features, follows, _widths(segments))


def _widths(segments: Floats) -> Floats:
    """Ours, as a beat event has one: the time that holds 95% of the slope's energy."""
    energy = np.cumsum(np.diff(segments) ** 2, axis=1)
    inside = (energy > 0.025 * energy[:, -1:]) & (energy < 0.975 * energy[:, -1:])
    return np.asarray((inside.sum(axis=1) + 1) / RATE)
