"""Numbers as SVG paths, and times as words."""

import numpy as np

from beatline.engine.resampling import Floats

_DECIMALS = 2  # of a millimetre


def clock(seconds: float) -> str:
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def duration(seconds: float) -> str:
    if round(seconds, 1) < 60:
        return f"{seconds:.1f} s"
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes} min {second} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


def line(x: Floats, y: Floats) -> str:
    """The pen lifts at each NaN. A point that stands alone is drawn as a dot."""
    known = np.isfinite(y)
    starts = known & ~np.append(False, known[:-1])
    xs, ys = (np.round(values[known], _DECIMALS).tolist() for values in (x, y))
    return "".join(
        f"M{a:g} {b:g}h0L{a:g} {b:g}" if starts_anew else f" {a:g} {b:g}"
        for a, b, starts_anew in zip(xs, ys, starts[known].tolist(), strict=True)
    )


def thinned(signal: Floats, points: int) -> tuple[Floats, Floats]:
    """Positions and values. Each stretch keeps its lowest and its highest, so no spike is lost."""
    size = 2 * len(signal) // points
    if size <= 2:
        return np.arange(len(signal), dtype=float), signal
    stretches = np.nan_to_num(signal[: len(signal) // size * size]).reshape(-1, size)
    kept = np.sort([stretches.argmin(axis=1), stretches.argmax(axis=1)], axis=0)
    positions = (kept + size * np.arange(len(stretches))).T.ravel()
    return positions.astype(float), signal[positions]
