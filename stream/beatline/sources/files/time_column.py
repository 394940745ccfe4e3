"""A column that counts or times the rows, and the rate that it gives."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from beatline.engine.settings import HIGHEST_RATE, LOWEST_RATE
from beatline.sources.decimation import HIGHEST_SOURCE_RATE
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
LARGEST_TIME = 1e30  # a larger one is damage
_FEWEST_PACKETS = 4
_PUNCTUAL = 0.1  # of a packet's time, within which most of them come if one that is lost shows
_IDLE = 3.0, 1 / 3  # a pause over the burst before it: in any case, and if all bursts are alike
_EPOCHS = 1e9, 4e9  # seconds since 1970 that are taken for a date: 2001 to 2096


@dataclass(frozen=True)
class Clock:
    """Steps are in the column's own unit."""

    period: float
    longest: float  # a longer step has skipped rows
    steady: bool  # false for the time of a packet, or of its arrival
    fs: float | None = None
    modulus: float = 0
    packet: int = 1  # rows, if all packets have as many
    jitter: float = 0  # of the packets' times, in samples


def is_clock_name(name: str) -> bool:
    return bool(_TIME.search(name) or _INDEX.search(name))


def read_clock(name: str, values: Block, in_seconds: bool = False) -> Clock | None:
    values = values[np.isfinite(values) & (np.abs(values) < LARGEST_TIME)]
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
    is_even = usual > 0 and ordinary.mean() >= _MOSTLY
    in_order = without_spikes(values)
    if not is_time and np.any(np.diff(in_order) < 0):
        return None
    if is_even and not _comes_in_bursts(steps, usual):
        longest = _GAP * float(np.percentile(steps[ordinary], 99))
        period = float(steps[(steps >= 0) & (steps <= longest)].mean())
        return Clock(period, longest, True, _rate(period, units, len(steps)))
    values, steps = in_order, np.diff(in_order)
    edges = np.flatnonzero(steps > _rough_period(values) / 2) + 1
    if not is_time and np.mean(steps > 0) < 0.5 and len(edges) < _FEWEST_PACKETS + 1:
        return None  # a flag, or a signal that has hardly moved
    if not (clock := _packet_clock(values, edges)):
        return Clock(1, LARGEST_TIME, False, jitter=np.inf)  # too few packets to tell anything by
    is_counter = not is_time and np.median(steps[edges - 1]) == 1
    return clock if is_counter else replace(clock, fs=_rate(clock.period, units, len(steps)))


def without_spikes(times: Block) -> Block:
    """The median of each and its neighbours, which changes no time that is in order."""
    padded = np.concatenate([times[:1], times, times[-1:]])
    before, after = padded[:-2], padded[2:]
    return np.asarray(np.clip(times, np.minimum(before, after), np.maximum(before, after)))


def _comes_in_bursts(steps: Block, usual: float) -> bool:
    """A logger that stamps each row as it writes it takes even steps within a packet."""
    pauses = np.flatnonzero(steps > _JITTER[1] * usual)
    pauses = pauses[steps[pauses] > np.percentile(steps[pauses], 90) / 4] if len(pauses) else pauses
    if len(pauses) < _FEWEST_PACKETS:
        return False
    rows = np.diff(pauses)
    are_alike = np.mean(rows == np.median(rows)) >= _MOSTLY
    return bool(np.median(steps[pauses]) > _IDLE[int(are_alike)] * np.median(rows) * usual)


def _rough_period(values: Block) -> float:
    """Over stretches that hold several packets, and mostly no gap."""
    rows = max(len(values) // 8, 1)
    return float(np.median(values[rows:] - values[:-rows])) / rows


def _packet_clock(values: Block, edges: NDArray[np.intp]) -> Clock | None:
    """`edges` are the rows with which a packet begins."""
    steps, rows = np.diff(values[edges]), np.diff(edges)
    steps, rows = steps[steps > 0], rows[steps > 0]
    if not len(steps):
        return None
    size = int(np.median(rows))
    packet = size if np.mean(rows == size) >= _MOSTLY else 1
    usual = float(np.median(steps))
    is_punctual = packet > 1 and np.mean(np.abs(steps / usual - 1) < _PUNCTUAL) >= 0.5
    if is_punctual:
        # A late packet makes a long step and a short one, and neither tells the rate.
        longest, whole = _GAP * usual, (np.abs(steps / usual - 1) < _GAP - 1) & (rows == size)
    else:
        longest = 2 * _GAP * float(np.percentile(steps, 95))
        whole = steps <= longest
    period = float(steps[whole].sum() / rows[whole].sum())
    if not is_punctual:
        period = _period_of_earliest(values, edges, period, longest)
    jitter = float(np.median(np.abs(steps / period - rows)))
    return Clock(period, longest, False, packet=packet, jitter=jitter)


def _period_of_earliest(
    values: Block, edges: NDArray[np.intp], period: float, longest: float
) -> float:
    """A packet may come late by any time, but never early. So the earliest ones keep the pace."""
    lasts = edges - 1  # the row that a packet had to wait for
    unbroken = max(np.split(lasts, np.flatnonzero(np.diff(values[lasts]) > longest) + 1), key=len)
    if 2 * len(unbroken) < len(lasts) or len(unbroken) < 3 * _FEWEST_PACKETS:
        return period
    first, _, last = (
        part[np.argmin(values[part] - part * period)] for part in np.array_split(unbroken, 3)
    )
    return max(float((values[last] - values[first]) / (last - first)), 0) or period


def _rate(period: float, units: list[float], steps: int) -> float | None:
    """The units are a thousandfold apart, so at most one of them gives a rate for an ECG."""
    for unit in units or _UNITS.values():
        rate = 1 / period / unit if period > 0 else 0
        # A step of 0.25 may be 4 Hz as well as 4 kHz, but one of 0.00025 is in seconds.
        highest = HIGHEST_SOURCE_RATE if unit == 1 else 1.01 * HIGHEST_RATE
        if 0 < rate < 1e9 and (units or 0.99 * LOWEST_RATE < rate < highest):
            is_whole = abs(rate - round(rate)) < rate / steps / 2  # as far as rounded times tell
            return float(round(rate)) if is_whole else float(f"{rate:.5g}")
    return None


def as_moment(value: float) -> datetime | None:
    """If it is a Unix time, in any of the units."""
    seconds = (value * unit for unit in _UNITS.values())
    return next(
        (datetime.fromtimestamp(s, UTC) for s in seconds if _EPOCHS[0] < s < _EPOCHS[1]), None
    )
