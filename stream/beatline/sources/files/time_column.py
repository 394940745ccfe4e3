"""A column that counts or times the rows: the rate that it gives, and the rows that it misses."""

import re
from dataclasses import dataclass

import numpy as np

from beatline.engine.settings import HIGHEST_RATE, LOWEST_RATE
from beatline.sources.request import Request
from beatline.sources.source import Block

_TIME = re.compile(
    r"time|stamp|elapsed|tempo|tiempo|temps\b|zeit|tijd|czas|время|시간|時間|时间|^date"
    r"|^(t|sec(ond)?s?|millis|micros|ms|[uμ]s)\b",
    re.IGNORECASE,
)
_INDEX = re.compile(
    r"index|^idx|^n?seq|counter|^(n|#|no\.?|row|frame|packet)$|^sample[ _]*(#|n[or]|num|id)",
    re.IGNORECASE,
)
_UNITS = {"s|sec|seconds?": 1, "ms|msec|millis\\w*": 1e-3, "[uμ]s|micros\\w*": 1e-6, "ns": 1e-9}
_FEWEST = 8  # rows; fewer may rise by chance
_MOSTLY = 0.9  # of the steps
_JITTER = 0.3, 2.5  # times the usual step, within which a clock is steady
_GAP = 1.5  # times the longest ordinary step
_MOST_MISSING = 1 << 22  # samples in one block's gaps; more is a broken clock


@dataclass(frozen=True)
class Clock:
    """Steps are in the column's own unit."""

    period: float
    longest: float  # a longer step has skipped rows
    steady: bool  # false for the times at which packets arrived
    fs: float | None = None
    modulus: float = 0


def is_clock_name(name: str) -> bool:
    return bool(_TIME.search(name) or _INDEX.search(name))


def read_clock(name: str, values: Block, in_seconds: bool = False) -> Clock | None:
    values = values[np.isfinite(values) & (np.abs(values) < 1e30)]
    steps = np.diff(values)
    if len(values) < _FEWEST or np.mean(steps >= 0) < _MOSTLY or np.sum(steps > 0) < 2:
        return None
    is_time = in_seconds or bool(_TIME.search(name))
    words = re.findall(r"[^\W\d_]+", name.lower())
    stated = [unit for p, unit in _UNITS.items() for word in words if re.fullmatch(p, word)]
    units = [1.0] if in_seconds else stated[-1:]
    usual = float(np.median(steps))
    if np.mean(steps == usual) >= _MOSTLY and usual > 0:
        wraps = bool(np.any(steps < 0)) and np.log2(max(values.max(), 0) + usual) % 1 == 0
        if wraps or (not units and (usual == 1 or (_INDEX.search(name) and not is_time))):
            return Clock(usual, _GAP * usual, True, None, (values.max() + usual) * wraps)
    ordinary = (steps >= _JITTER[0] * usual) & (steps <= _JITTER[1] * usual)
    steady = bool(usual > 0 and ordinary.mean() >= _MOSTLY)
    if not is_time and (np.any(steps < 0) or np.mean(steps > 0) < 0.5):
        return None
    if steady:
        longest = _GAP * float(np.percentile(steps[ordinary], 99))
        period = float(steps[(steps >= 0) & (steps <= longest)].mean())
    else:
        ticks = np.flatnonzero(steps > 0)
        period = float(steps[ticks[1:]].sum() / (ticks[-1] - ticks[0]))
        longest = 2 * _GAP * float(steps.max())
    fs = _rate(period, units, len(steps)) if is_time or steady else None
    return Clock(period, longest, steady, fs)


def _rate(period: float, units: list[float], steps: int) -> float | None:
    """The units are a thousandfold apart, so at most one of them gives a rate for an ECG."""
    rates = [1 / period / unit for unit in units or _UNITS.values()]
    for rate in rates:
        if rate < 1e9 and (units or 0.99 * LOWEST_RATE < rate < 1.01 * HIGHEST_RATE):
            is_whole = abs(rate - round(rate)) < rate / steps / 2  # as far as rounded times tell
            return float(round(rate)) if is_whole else float(f"{rate:.5g}")
    return None


class GapFiller:
    """Puts a missing sample for each row that the clock skips."""

    def __init__(self, clock: Clock, request: Request) -> None:
        self._clock = clock
        self._request = request
        self._latest = np.full(2, np.nan)
        self._has_told = False

    def fill(self, times: Block, block: Block) -> Block:
        clock = self._clock
        known = np.concatenate([self._latest, np.where(np.abs(times) < 1e30, times, np.nan)])
        self._latest, steps = known[-2:], np.diff(known)
        steps = steps % clock.modulus if clock.modulus else steps
        # After a step back, a leap is the clock's return from one bad value.
        skips = (steps[1:] > clock.longest) & ~(steps[:-1] < 0)
        if not skips.any():
            return block
        missing = np.rint(steps[1:][skips] / clock.period) - 1
        if missing.sum() > _MOST_MISSING:
            self._request.refuse(
                f"has a time column that leaps by {missing.sum():.3g} samples: split it there"
            )
        if not self._has_told:
            self._has_told = True
            self._request.notify(f"{self._request.name} skips rows; they count as missing samples")
        return np.insert(block, np.repeat(np.flatnonzero(skips), missing.astype(int)), np.nan)
