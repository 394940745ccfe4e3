"""Numbers as SVG paths, and times as words."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from beatline.engine.resampling import Floats

_DECIMALS = 2  # of a millimetre


@dataclass(frozen=True)
class Clock:
    """Words for a time in a recording: the time of day if its start is known, else since then."""

    start: datetime | None
    length: float  # seconds

    def __call__(self, seconds: float, with_day: bool = True) -> str:
        if self.start is None:
            minutes, second = divmod(int(seconds), 60)
            return f"{minutes // 60}:{minutes % 60:02}:{second:02}"
        moment = self.at(seconds)
        is_later_day = with_day and moment.date() != self.start.date()
        return f"{moment:%H:%M:%S}" + f" on {moment.day} {moment:%b}" * is_later_day

    def at(self, seconds: float) -> datetime:
        assert self.start
        return self.start + timedelta(seconds=float(seconds))

    def every(self, step: float) -> Floats:
        """The times in the recording at which the clock shows a multiple of `step` seconds."""
        midnight = self.start and self.start.replace(hour=0, minute=0, second=0, microsecond=0)
        into_day = (self.start - midnight).total_seconds() if self.start and midnight else 0
        return np.arange(-into_day % step, self.length + 1e-6, step) + 1e-6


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
    stretches = signal[: len(signal) // size * size].reshape(-1, size)
    lowest, highest = (np.nan_to_num(stretches, nan=far) for far in (np.inf, -np.inf))
    kept = np.sort([lowest.argmin(axis=1), highest.argmax(axis=1)], axis=0)
    positions = (kept + size * np.arange(len(stretches))).T.ravel()
    return positions.astype(float), signal[positions]
