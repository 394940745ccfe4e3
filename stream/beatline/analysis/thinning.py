"""Fewer points of a trace, for drawing."""

import numpy as np

from beatline.engine.resampling import Floats


def thinned(signal: Floats, points: int) -> tuple[Floats, Floats]:
    """Positions and values. Each stretch keeps its lowest and its highest, so no spike is lost."""
    size = 2 * len(signal) // points
    if size <= 2:
        return np.arange(len(signal), dtype=float), signal
    stretches = signal[: len(signal) // size * size].reshape(-1, size)
    lowest, highest = (np.nan_to_num(stretches, nan=far) for far in (np.inf, -np.inf))
    kept = np.sort([lowest.argmin(axis=1), highest.argmax(axis=1)], axis=0)
    positions = (kept + size * np.arange(len(stretches))).T.ravel()
    return positions.astype(float), signal[positions]
