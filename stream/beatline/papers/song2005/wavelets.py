"""The coif5 wavelet transform, with which Song's method filters, detects and describes."""

import numpy as np

from beatline.engine.resampling import Floats
from beatline.extras import import_extra

pywt = import_extra("papers", "pywt", "song2005")

RATE = 360  # Hz
_WAVELET = "coif5"


def details(signal: Floats, depth: int) -> list[Floats]:
    """The approximation at this depth, then the details from the deepest up."""
    parts = [signal]
    for _ in range(depth):  # wavedec would warn that the filter is longer than a beat
        parts[:1] = pywt.dwt(parts[0], _WAVELET, "periodization")
    return parts


def band(signal: Floats, depth: int, kept: range) -> Floats:
    """The signal with only those of its `details` that are `kept`."""
    parts = [part * (i in kept) for i, part in enumerate(details(signal, depth))]
    return np.asarray(pywt.waverec(parts, _WAVELET, "periodization"))


def denoise(frame: Floats) -> Floats:
    """A2 - A8, which is 0.7 to 45 Hz. The frame is mirrored, so that its two ends meet."""
    return band(np.concatenate([frame, frame[::-1]]), 8, range(1, 7))[: len(frame)]
