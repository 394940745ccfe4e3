"""The report's figures. Rates and HRV leave out the beats in unreadable time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beatline.core.base.reports import LABELS, RATE_INTERVALS
from beatline.core.rhythm.episodes import NAMES
from beatline.engine.resampling import Floats
from beatline.evaluation.spans import ASYSTOLE, Spans, called_spans

from .study import Study

HOUR = 3600.0
_FEWEST_PAIRS = 10  # of intervals, for HRV
_LONGEST_NN = 2.5  # seconds; a longer one is a pause, not variability
_PNN = 0.050 + 1e-9  # seconds, and rounding


class Rates(NamedTuple):
    """Per minute. The extremes are means over eight intervals, with the time of the last."""

    mean: float
    lowest: float
    lowest_at: float
    highest: float
    highest_at: float


class Period(NamedTuple):
    start: float
    rates: Rates | None
    counts: dict[str, int]
    af: float  # seconds
    unreadable: float


class Variability(NamedTuple):
    """Of normal-to-normal intervals outside AF, in seconds. `pnn50` is a share."""

    intervals: int
    mean: float
    sdnn: float
    rmssd: float
    pnn50: float
    sd1: float
    sd2: float


def episodes(study: Study) -> dict[str, Spans]:
    """In the order of their gravity. A VT that changes its priority is one."""
    found = {name: called_spans(study.result.episodes, name) for name in NAMES}
    changes = study.result.episodes  # two pauses in a row touch, and are still two
    found["pause"] = Spans(*changes.time[changes.name == "pause"].reshape(-1, 2).T)
    return {name: spans for name, spans in found.items() if len(spans)}


def counts(labels: NDArray[np.str_]) -> dict[str, int]:
    return {label: int(np.sum(labels == label)) for label in LABELS}


def _all_of_last(flags: NDArray[np.bool_], count: int) -> NDArray[np.bool_]:
    return np.convolve(flags, np.ones(count))[: len(flags)] == count if len(flags) else flags


def periods(study: Study, seconds: float) -> list[Period]:
    beats = study.result.beats
    timed = _all_of_last(study.is_clean, 2) & np.isfinite(beats.rr)
    settled = _all_of_last(timed & (beats.rr < ASYSTOLE), RATE_INTERVALS)
    starts = np.arange(0, study.seconds, seconds)
    edges = np.searchsorted(beats.time, [*starts, np.inf])
    af = called_spans(study.result.episodes, "af").overlap(starts, starts + seconds)
    unreadable = study.unreadable.overlap(starts, starts + seconds)

    def rates(span: slice) -> Rates | None:
        if not timed[span].any():
            return None
        chosen = settled[span] if settled[span].any() else timed[span]
        rate, time = beats.heart_rate[span][chosen], beats.time[span][chosen]
        low, high = rate.argmin(), rate.argmax()
        mean = 60 / beats.rr[span][timed[span]].mean()
        return Rates(mean, rate[low], time[low], rate[high], time[high])

    spans = map(slice, edges, edges[1:])
    return [
        Period(start, rates(span), counts(beats.label[span]), af[index], unreadable[index])
        for index, (start, span) in enumerate(zip(starts, spans, strict=True))
    ]


def interval_pairs(study: Study) -> tuple[Floats, NDArray[np.bool_]]:
    """Each readable interval with the next, and whether both are normal-to-normal."""
    beats = study.result.beats
    paired = _all_of_last(_all_of_last(study.is_clean, 2) & np.isfinite(beats.rr), 2)
    last = np.flatnonzero(paired)
    is_normal = _all_of_last(_is_nn(study), 2)[last]
    return np.column_stack([beats.rr[last - 1], beats.rr[last]]), is_normal


def _is_nn(study: Study) -> NDArray[np.bool_]:
    beats = study.result.beats
    in_af = called_spans(study.result.episodes, "af").touch(beats.time, beats.time)
    normal = (beats.label == "N") & study.is_clean & ~in_af
    return _all_of_last(normal, 2) & (beats.rr < _LONGEST_NN)


def variability(study: Study) -> Variability | None:
    pairs, is_normal = interval_pairs(study)
    if is_normal.sum() < _FEWEST_PAIRS:
        return None
    nn, changes = study.result.beats.rr[_is_nn(study)], np.diff(pairs[is_normal])[:, 0]
    return Variability(
        len(nn),
        nn.mean(),
        nn.std(ddof=1),
        np.sqrt(np.mean(changes**2)),
        np.sum(np.abs(changes) > _PNN) / len(nn),
        changes.std(ddof=1) / np.sqrt(2),
        pairs[is_normal].sum(axis=1).std(ddof=1) / np.sqrt(2),
    )
