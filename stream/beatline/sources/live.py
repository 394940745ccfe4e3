"""Samples as they arrive: measure their rate, and keep their time line across a break."""

from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import chain
from typing import NamedTuple, TypeAlias

import numpy as np

from beatline.core.base.units import RATE
from beatline.engine.settings import HIGHEST_RATE

from .request import SAME_RATE, Found, Request
from .source import PIECE, Block, Blocks, Source, missing_samples

_BACKLOG = 0.3  # seconds at the start, in which samples that had piled up may still come
_ENOUGH = 2.5  # seconds to measure for; that leaves an error well under `_SNAP`
_ROUGH = 0.5  # seconds that will do, if there is no more
_BREAK = 1.5  # seconds of silence; radio links send a second's samples at once
_GIVE_UP = 3.0  # seconds of silence after a burst of samples
_NO_CLOCK = 2 * HIGHEST_RATE  # samples a second: a file, or a replay at speed
_USUAL_RATES = 100, 125, 128, 130, 200, 250, 256, 300, 360, 400, 500, 512, 1000, 1024, 2000
_SNAP = 0.008  # as a share, to a usual rate
_LAG = 0.25  # seconds by which missing samples are told late, so that too many never are


class Arrival(NamedTuple):
    time: float
    block: Block
    unplugged: bool = False


Arrivals: TypeAlias = Generator[Arrival, None, None]


class Pace:
    """The slope of the count of samples over time, since the last break."""

    def __init__(self) -> None:
        self.rate: float | None = None  # the last that was measured for long enough
        self.latest = -np.inf  # when samples last came
        self._restart(0)

    def _restart(self, time: float) -> None:
        self._start, self._count, self._span = time + _BACKLOG, 0, 0.0
        self._points = 0
        self._mean_time = self._mean_count = self._spread = self._product = 0.0

    def note(self, arrival: Arrival) -> None:
        if not len(arrival.block):
            return
        # A sketch with no clock runs faster while it prints only lead-off marks.
        if arrival.time - self.latest > _BREAK or np.isinf(arrival.block[-1]):
            self._restart(arrival.time)
        self.latest, time = arrival.time, arrival.time - self._start
        self._count += len(arrival.block)
        if time >= 0:
            self._points += 1
            self._span, step = time, time - self._mean_time
            self._mean_time += step / self._points
            self._mean_count += (self._count - self._mean_count) / self._points
            self._spread += step * (time - self._mean_time)
            self._product += step * (self._count - self._mean_count)
            self.rate = self.over(_ENOUGH) or self.rate

    def over(self, seconds: float) -> float | None:
        """None until there are so many."""
        is_ready = self._span >= seconds and self._points > 2 and self._spread > 0
        return self._product / self._spread if is_ready else None


def live_source(request: Request, found: Found, arrivals: Arrivals, is_port: bool) -> Source:
    """A port's own word for its rate is only checked. A pipe's is taken, as it may be a file."""
    pace, held = Pace(), list[Block]()
    declared = request.options.fs or (None if is_port else found.fs)
    if not declared:
        measured = _measure(pace, arrivals, held, request)
        if measured and found.fs and abs(measured / found.fs - 1) > SAME_RATE:
            request.notify(f"{request.name} should send {found.fs:g} Hz, and sends {measured:g} Hz")
        found = replace(found, fs=measured, rate_from="as measured")
        if not measured:
            request.notify(f"the rate cannot be measured: if it is not {RATE} Hz, add --fs HZ")
            found = replace(found, fs=RATE, rate_from="by default")
    elif is_port:
        found = replace(found, fs=None)
    fs = declared or found.fs or RATE

    def blocks() -> Blocks:
        with closing(arrivals):
            yield from chain(held, _follow(arrivals, pace, fs, request, is_port))

    return request.source(found, blocks())


def _measure(pace: Pace, arrivals: Arrivals, held: list[Block], request: Request) -> float | None:
    count, has_told = 0, False
    for arrival in arrivals:
        pace.note(arrival)
        held += [arrival.block] * bool(len(arrival.block))
        count += len(arrival.block)
        is_silent = count >= RATE and arrival.time - pace.latest > _GIVE_UP
        is_fast = count > PIECE or (pace.over(_ROUGH) or 0) > _NO_CLOCK
        if pace.rate or is_silent or is_fast or arrival.unplugged:
            break
        if len(arrival.block) and np.isinf(arrival.block).all() and not has_told:
            has_told = True
            request.notify("a lead is off, so the patient is not monitored: attach the electrodes")
    rate = pace.rate or pace.over(_ROUGH)
    if not rate or rate > HIGHEST_RATE * (1 + _SNAP):
        return None
    return next((float(r) for r in _USUAL_RATES if abs(rate / r - 1) < _SNAP), round(rate, 1))


def _follow(
    arrivals: Iterator[Arrival], pace: Pace, fs: float, request: Request, is_port: bool
) -> Blocks:
    filled, was_unplugged, was_silent, has_warned = 0, False, False, False
    for arrival in arrivals:
        silence = arrival.time - pace.latest if np.isfinite(pace.latest) else 0
        has_samples = len(arrival.block) > 0
        was_unplugged |= arrival.unplugged
        was_silent |= is_port and silence > _BREAK and not has_samples
        # A stalled port may yet send a backlog, so its loss is known only when it resumes.
        if was_unplugged or (was_silent and has_samples):
            due = (silence - _LAG * (not has_samples)) * min(pace.rate or fs, _NO_CLOCK)
            lost = round(due) - len(arrival.block)
            yield from missing_samples(lost - filled)
            filled = max(filled, lost)
        if has_samples:
            filled, was_unplugged, was_silent = 0, False, False
        pace.note(arrival)
        rate = pace.rate or fs
        if abs(rate / fs - 1) > SAME_RATE and rate < _NO_CLOCK and not has_warned:
            has_warned = True
            request.notify(
                f"warning: {request.name} sends {rate:.1f} samples a second, not {fs:g}, so times "
                f"and heart rates are off by {abs(fs / rate - 1):.0%}: try --fs {rate:.0f}"
            )
        yield arrival.block
