"""The heart rate's trend and the Poincaré plot, in millimetres. Their size never grows."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from beatline.analysis.spans import Spans

from .drawing import line
from .study import Study

TREND_WIDTH, TREND_HEIGHT = 156, 42
POINCARE_SIZE = 60

_BINS = 480  # of the trend: three minutes each, in a day
_SHORTEST_BIN = 3.0  # seconds, to hold a beat
_TICKS = 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400, 43200, 86400  # seconds
_MOST_TICKS = 9
_RATE_STEP = 20  # a minute
_THINNEST_MARK = 0.3  # mm, so that a pause shows in a day
_CELL = 0.4  # mm of the Poincaré plot; pairs in one are one dot
_INTERVAL_RANGES = 1.2, 1.6, 2.0, 2.4  # seconds


class Trend(NamedTuple):
    mean: str
    ranges: str
    bin: float  # seconds
    times: list[tuple[float, str]]
    rates: list[tuple[float, int]]
    lanes: dict[str, str]  # a path for each kind of episode, and for the unreadable time


class Poincare(NamedTuple):
    normal: str
    other: str
    ticks: list[tuple[float, int]]  # with their ms


def trend(study: Study, lanes: Mapping[str, Spans]) -> Trend:
    seconds, per_second = max(study.seconds / _BINS, _SHORTEST_BIN), TREND_WIDTH / study.seconds
    periods = study.periods(np.arange(0, study.seconds, seconds))
    rates = np.array(
        [(r.mean, r.lowest, r.highest) if (r := p.rates) else [np.nan] * 3 for p in periods]
    )
    top = math.ceil(np.nanmax(rates, initial=110) / _RATE_STEP) * _RATE_STEP
    x = np.array([period.start + period.end for period in periods]) / 2 * per_second
    y = TREND_HEIGHT * (1 - rates / top)
    tick = next(
        (t for t in _TICKS if study.seconds / t <= _MOST_TICKS), study.seconds / _MOST_TICKS
    )
    step = _RATE_STEP * math.ceil(top / _RATE_STEP / _MOST_TICKS)
    return Trend(
        line(x, y[:, 0]),
        line(x.repeat(3), np.column_stack([y[:, 1:], np.full(len(x), np.nan)]).ravel()),
        seconds,
        [
            (round(t * per_second, 2), study.clock(t, with_day=False))
            for t in study.clock.every(tick)
        ],
        [(round(TREND_HEIGHT * (1 - rate / top), 2), rate) for rate in range(0, top + 1, step)],
        {name: _marks(spans, per_second) for name, spans in lanes.items() if len(spans)},
    )


def _marks(spans: Spans, per_second: float) -> str:
    drawn = Spans.of(
        (start * per_second, max(end * per_second, start * per_second + _THINNEST_MARK))
        for start, end in spans
    )
    return "".join(f"M{left:.2f} 0H{right:.2f}" for left, right in drawn)


def poincare(study: Study) -> Poincare:
    pairs, is_normal = study.interval_pairs()
    longest = np.percentile(pairs, 99.9) if len(pairs) else 0
    top = next((r for r in _INTERVAL_RANGES if longest < r), _INTERVAL_RANGES[-1])
    cells = np.rint(np.minimum(pairs / top, 1) * POINCARE_SIZE / _CELL)
    normal, other = (
        "".join(
            f"M{x:.1f} {POINCARE_SIZE - y:.1f}h0"
            for x, y in np.unique(cells[chosen], axis=0) * _CELL
        )
        for chosen in (is_normal, ~is_normal)
    )
    ticks = range(0, round(1000 * top) + 1, 400)
    return Poincare(
        normal, other, [(round(ms / top / 1000 * POINCARE_SIZE, 2), ms) for ms in ticks]
    )
