"""The figures of a whole recording. Rates and HRV leave out the beats in unreadable time."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from beatline.core.base.reports import RATE_INTERVALS
from beatline.core.schema import EPISODES, LABELS
from beatline.engine.columns import Findings
from beatline.engine.resampling import Floats
from beatline.limits import Limits

from . import variability
from .spans import UNREADABLE, Spans, quality_spans

HOUR = 3600.0
_RATE_SPAN, _FEWEST_INTERVALS = 6.0, 2  # seconds of intervals in a rate: as many as a strip shows
_SAME_TIME = 0.1  # seconds, within which a beat is the one that an episode starts or ends with
_MEDIANS = "pr", "qrs", "qt", "qtc", "st"
_COUNTS = {"N": "normal", "S": "pac", "V": "pvc", "F": "fusion", "Q": "unclassified"}


class Rates(NamedTuple):
    """Per minute. Each extreme has the time of its last beat."""

    mean: float
    lowest: float
    lowest_at: float
    highest: float
    highest_at: float


class Period(NamedTuple):
    start: float
    end: float
    rates: Rates | None
    counts: dict[str, int]
    af: float  # seconds
    unreadable: float


@dataclass(frozen=True)
class Summary:
    result: Findings
    seconds: float
    limits: Limits

    def quality(self, *states: str) -> Spans:
        return quality_spans(self.result.quality, self.seconds, *states)

    @cached_property
    def unreadable(self) -> Spans:
        return self.quality(*UNREADABLE)

    @cached_property
    def monitored(self) -> float:
        """The seconds that had a signal, which a burden is a share of."""
        return self.seconds - self.quality("lead_off", "no_signal").duration

    @cached_property
    def is_clean(self) -> NDArray[np.bool_]:
        """For each beat, whether it lies in readable time."""
        return ~self.unreadable.touch(self.result.beats.time, self.result.beats.time)

    @cached_property
    def is_timed(self) -> NDArray[np.bool_]:
        """For each beat, whether its interval can be trusted to have had no other beat in it."""
        beats, middles = self.result.beats, self._middles
        # Some methods read no beat, and call no pause.
        is_read = self.is_clean & ((beats.label != "Q") | np.all(beats.label == "Q"))
        slow = self._called("brady") | self._called("pause") | self._called("asystole")
        # The detector has let a long one pass only if an artifact lay in it.
        is_long = (beats.rr > self.limits.pause) & bool(len(self.result.quality))
        is_hiding = (is_long & ~slow.touch(middles, middles)) | self._called("vf").touch(
            middles, middles
        )
        return np.asarray(_all_of_last(is_read, 2) & np.isfinite(beats.rr) & ~is_hiding)

    @cached_property
    def _middles(self) -> Floats:
        return np.asarray(self.result.beats.time - np.nan_to_num(self.result.beats.rr) / 2)

    @cached_property
    def rates(self) -> Floats:
        """At each beat, over its last few intervals. NaN if one is a pause, or is not trusted."""
        beats, rates = self.result.beats, np.full(len(self.result.beats), np.nan)
        usable = self.is_timed & ~self.pauses.touch(self._middles, self._middles)
        for count in range(_FEWEST_INTERVALS, min(RATE_INTERVALS + 1, len(beats))):
            spans = beats.time - beats.time[np.maximum(np.arange(len(beats)) - count, 0)]
            fits = (spans <= _RATE_SPAN) | (count == _FEWEST_INTERVALS)
            rates[fits] = 60 * count / np.where(_all_of_last(usable, count), spans, np.nan)[fits]
        return rates

    @cached_property
    def is_nn(self) -> NDArray[np.bool_]:
        return variability.nn_of_recording(self.result, self.seconds)

    @cached_property
    def hrv(self) -> variability.Variability | None:
        return variability.measure(self.result.beats.rr, self.is_nn)

    @cached_property
    def episodes(self) -> dict[str, Spans]:
        """Those that there are, in the order of their gravity."""
        spans = self.result.spans
        found = {
            n: Spans(spans.start[spans.name == n], spans.end[spans.name == n]) for n in EPISODES
        }
        return {name: spans for name, spans in found.items() if len(spans)}

    @cached_property
    def pauses(self) -> Spans:
        """With those of an asystole, which may last through a lone beat."""
        times, arrests = self.result.beats.time, self._called("asystole")
        found = [span for span in self._called("pause") if not arrests.overlap(*span) > 0]
        for start, end in arrests:
            inside = times[(times > start + _SAME_TIME) & (times < end - _SAME_TIME)]
            found += pairwise([start, *inside.tolist(), end])
        return Spans(*np.array(sorted(found), float).reshape(-1, 2).T)

    @cached_property
    def longest_pause(self) -> tuple[float, float] | None:
        """The start and the end of the longest time without a beat, even if it is no episode."""
        beats = self.result.beats
        starts, ends = (beats.time - beats.rr)[self.is_timed], beats.time[self.is_timed]
        seen = self.unreadable.overlap(starts, ends) == 0
        starts, ends = (
            np.append(self.pauses.starts, starts[seen]),
            np.append(self.pauses.ends, ends[seen]),
        )
        longest = np.argmax(ends - starts) if len(ends) else None
        return None if longest is None else (float(starts[longest]), float(ends[longest]))

    @cached_property
    def whole(self) -> Period:
        return self.periods(np.zeros(1))[0]

    @cached_property
    def paced_percent(self) -> float | None:
        paced = self.result.beats.paced
        return float(100 * paced.mean()) if len(paced) else None

    @cached_property
    def intervals(self) -> dict[str, float | None]:
        """Medians of the averaged beats. None where most of them lack it, as PR does in AF."""
        columns = {name: getattr(self.result.intervals, name) for name in _MEDIANS}
        return {
            name: float(np.nanmedian(values))
            if 2 * np.isfinite(values).sum() >= max(len(values), 1)
            else None
            for name, values in columns.items()
        }

    def periods(self, starts: Floats) -> list[Period]:
        """Each lasts until the next."""
        beats, timed = self.result.beats, self.is_timed
        ends, edges = (
            np.append(starts[1:], self.seconds),
            np.searchsorted(beats.time, [*starts, np.inf]),
        )
        af, unreadable = (
            self._called("af").overlap(starts, ends),
            self.unreadable.overlap(starts, ends),
        )

        def rates(span: slice) -> Rates | None:
            if not timed[span].any():
                return None
            mean = 60 / beats.rr[span][timed[span]].mean()
            rate, time = self.rates[span], beats.time[span]
            if np.isnan(rate).all():
                rate = np.where(timed[span], mean, np.nan)
            low, high = np.nanargmin(rate), np.nanargmax(rate)
            return Rates(*map(float, (mean, rate[low], time[low], rate[high], time[high])))

        def counts(span: slice) -> dict[str, int]:
            return {label: int(np.sum(beats.label[span] == label)) for label in LABELS}

        return [
            Period(
                starts[i], ends[i], rates(span), counts(span), float(af[i]), float(unreadable[i])
            )
            for i, span in enumerate(map(slice, edges, edges[1:]))
        ]

    def interval_pairs(self) -> tuple[Floats, NDArray[np.bool_]]:
        """Each readable interval with the next, and whether both are normal-to-normal."""
        rr, last = self.result.beats.rr, np.flatnonzero(_all_of_last(self.is_timed, 2))
        return np.column_stack([rr[last - 1], rr[last]]), _all_of_last(self.is_nn, 2)[last]

    def as_dict(self) -> dict[str, Any]:
        whole, pause = self.whole, self.longest_pause
        rates, spans = whole.rates, {**self.episodes, "pause": self.pauses}
        figures: dict[str, Any] = {
            "duration": self.seconds,
            "unreadable": whole.unreadable,
            "verdict": self.result.verdict,
            "beats": sum(whole.counts.values()),
            **{f"{name}_count": whole.counts[label] for label, name in _COUNTS.items()},
            "heart_rate_mean": rates and rates.mean,
            "heart_rate_min": rates and rates.lowest,
            "heart_rate_max": rates and rates.highest,
            "longest_pause": pause and pause[1] - pause[0],
            **(self.hrv._asdict() if self.hrv else dict.fromkeys(variability.Variability._fields)),
            "af_burden": 100 * whole.af / self.monitored if self.monitored > 0 else None,
        }
        for name in EPISODES:
            found = spans.get(name, Spans.of([]))
            figures |= {f"{name}_count": len(found), f"{name}_duration": found.duration}
        return figures | {"paced_percent": self.paced_percent, **self.intervals}

    def _called(self, name: str) -> Spans:
        return self.episodes.get(name, Spans.of([]))


def _all_of_last(flags: NDArray[np.bool_], count: int) -> NDArray[np.bool_]:
    return np.convolve(flags, np.ones(count))[: len(flags)] == count if len(flags) else flags
