"""Missing samples for the rows that a table's clock skips."""

import numpy as np
from numpy.typing import NDArray

from beatline.sources.request import Request
from beatline.sources.source import Block

from .time_column import LARGEST_TIME, Clock, without_spikes

_MOST_MISSING = 1 << 22  # samples in one block's gaps; more is a broken clock
_MOST_HELD = 1 << 16  # rows that wait for a clock that stands still


def gap_filler(clock: Clock, request: Request) -> "GapFiller":
    return (GapFiller if clock.steady else _PacketGapFiller)(clock, request)


class GapFiller:
    """For a clock that has each sample's own time. How the rows are split changes no sample."""

    def __init__(self, clock: Clock, request: Request) -> None:
        self._clock = clock
        self._request = request
        self._latest = np.full(2, np.nan)
        self._has_told = False

    def fill(self, times: Block, block: Block) -> Block:
        clock = self._clock
        known = np.concatenate([self._latest, _usable(times)])
        self._latest, steps = known[-2:], np.diff(known)
        steps = steps % clock.modulus if clock.modulus else steps
        leaps = _leaps(steps, clock)
        return self._insert(block, leaps, np.rint(steps[1:][leaps] / clock.period) - 1)

    def finish(self) -> Block:
        """The rows that it was holding back."""
        return np.empty(0)

    def _insert(self, block: Block, places: NDArray[np.intp], counts: Block) -> Block:
        if not counts.any():
            return block
        if counts.sum() > _MOST_MISSING:
            self._request.refuse(
                f"has a time column that leaps by {counts.sum():.3g} samples: split it there"
            )
        if not self._has_told:
            self._has_told = True
            self._request.notify(f"{self._request.name} skips rows; they count as missing samples")
        return np.insert(block, np.repeat(places, counts.astype(int)), np.nan)


class _PacketGapFiller(GapFiller):
    """A packet that is late is not lost, and those after it catch up. So a leap of the clock is a
    gap only as far as the rows stay later than they were before it.
    """

    def __init__(self, clock: Clock, request: Request) -> None:
        super().__init__(clock, request)
        self._times = self._rows = np.empty(0)
        self._given = 0  # of those rows; they are kept to compare with

    def fill(self, times: Block, block: Block) -> Block:
        self._times = np.concatenate([self._times, _usable(times)])
        self._rows = np.concatenate([self._rows, block])
        return self._release(is_last=False)

    def finish(self) -> Block:
        return self._release(is_last=True)

    def _release(self, is_last: bool) -> Block:
        clock, times = self._clock, without_spikes(self._times)
        times = times if is_last else times[:-1]  # the next may show it to be a spike
        reach = round(min(2 * clock.longest / clock.period + clock.packet, _MOST_HELD))  # rows
        leaps = _leaps(np.diff(times, prepend=[np.nan, np.nan]), clock)
        end, places, counts = len(times), [], []
        for leap in leaps[leaps >= self._given].tolist():
            # A backlog comes at once, so this is past it.
            caught_up = np.flatnonzero(times[leap:][:_MOST_HELD] > times[leap] + 2 * clock.longest)
            if not (len(caught_up) or is_last or len(times) - leap >= _MOST_HELD):
                end = leap
                break
            first, last = (
                max(leap - reach, 0),
                leap + (caught_up[0] if len(caught_up) else _MOST_HELD),
            )
            lateness = times[first:last] - times[leap]
            lateness = lateness / clock.period - np.arange(len(lateness))
            lost = np.nanmin(lateness[leap - first :]) - np.nanmin(lateness[: leap - first])
            places.append(leap - self._given)
            counts.append(max(round(lost / clock.packet), 0) * clock.packet)
            # Earlier rows are brought up to date, or the next leap would count this gap again.
            times[:leap] += counts[-1] * clock.period
            self._times[:leap] += counts[-1] * clock.period
        block = self._insert(
            self._rows[self._given : end], np.array(places), np.array(counts, float)
        )
        kept = max(end - reach - 3, 0)
        self._times, self._rows, self._given = self._times[kept:], self._rows[kept:], end - kept
        return block


def _usable(times: Block) -> Block:
    return np.where(np.abs(times) < LARGEST_TIME, times, np.nan)


def _leaps(steps: Block, clock: Clock) -> NDArray[np.intp]:
    """Their places, without the first step. One after a step back is a return from a bad value."""
    return np.flatnonzero((steps[1:] > clock.longest) & ~(steps[:-1] < 0))
