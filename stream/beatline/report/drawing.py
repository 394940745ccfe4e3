"""Numbers as SVG paths, and times as words."""

from dataclasses import dataclass
from datetime import datetime, time, timedelta

import numpy as np

from beatline.engine.resampling import Floats
from beatline.recording import Start

_DAY, _ROUNDING = 86400, 1e-6  # seconds
_DECIMALS = 2  # of a millimetre


@dataclass(frozen=True)
class Clock:
    """Words for a time in a recording: the time of day if its start is known, else since then."""

    start: Start
    length: float  # seconds

    def __call__(self, seconds: float, with_day: bool = True) -> str:
        days, into_day = divmod(int(self._into_day + seconds), _DAY)
        if self.start is None:
            days, into_day = 0, int(seconds)
        minutes, second = divmod(into_day, 60)
        words = f"{minutes // 60:0{2 if self.start else 1}}:{minutes % 60:02}:{second:02}"
        if not (days and with_day):
            return words
        if not isinstance(self.start, datetime):
            return f"{words} on day {days + 1}"
        date = self.start + timedelta(days)
        return f"{words} on {date.day} {date:%b}"

    def whole(self) -> str:
        """From the start to the end, with the date and the zone as far as they are known."""
        date = f"{self.start:%Y-%m-%d }" if isinstance(self.start, datetime) else ""
        return f"{date}{self(0)} to {self(self.length)} {self.start:%Z}".strip()

    def every(self, step: float) -> Floats:
        """The times in the recording at which the clock shows a multiple of `step` seconds."""
        return np.arange(-self._into_day % step, self.length + _ROUNDING, step) + _ROUNDING

    @property
    def _into_day(self) -> float:
        start = self.start or time()
        return 3600 * start.hour + 60 * start.minute + start.second + start.microsecond / 1e6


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
