"""Rows of events in the public forms: as objects for a stream, and as columns for a signal."""

from collections.abc import Iterator
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatline.core.base.reports import LABELS
from beatline.core.base.units import FINE_RATE
from beatline.core.rhythm import episodes, quality
from beatline.events import Beat, Episode, Event, Hrv, Peak, Quality
from beatline.papers.kim2016 import method as kim2016
from beatline.results import Analysis, Beats, Episodes, Hrvs, Peaks, Qualities

from .models import KIM, BoundModel
from .variability import find_nn, measure_windows
from .workspace import BEAT, EPISODE, HRV, PEAK, QUALITY, Rows

_ENDS = "end", "start"
_DECIMALS = 6  # of an HRV measure; more would only be noise in a log
_UNTOLD = HRV + 1  # the kind of a window that gives no event
_ORDER = itemgetter(0, 1)  # reported, and then kind


def as_events(rows: list[tuple[Any, ...]], windows: Iterator[Any]) -> list[Event]:
    """`rows` are EVENT_ROWs as tuples, and `windows` is from `each_window`."""
    events: list[Event] = []
    rows.sort(key=_ORDER)
    for reported, kind, value, episode, starts, time, rr, rate, width in rows:
        if kind == PEAK:
            events.append(Peak(time, reported))
        elif kind == BEAT:
            rr, rate = rr if rr == rr else None, rate if rate == rate else None
            events.append(Beat(time, reported, LABELS[value], rr, rate, width))
        elif kind == QUALITY:
            events.append(Quality(time, reported, quality.STATES[value]))
        elif kind == EPISODE:
            name, priority = episodes.NAMES[episode], episodes.PRIORITIES[value]
            events.append(Episode(time, reported, name, _ENDS[starts], priority))
        elif measures := next(windows):
            events.append(Hrv(time, reported, *measures))
    return events


def as_columns(rows: Rows, hrv: Rows, forest: BoundModel | None, flushed: int = 0) -> Analysis:
    """The last `flushed` rows came at the end."""
    kinds, (is_told, measures) = rows["kind"].copy(), _measure_windows(hrv, forest)
    kinds[np.flatnonzero(kinds == HRV)[: len(hrv)][~is_told]] = _UNTOLD

    def columns(kind: int, *more: str, **words: Any) -> list[Any]:
        chosen = rows.take(np.flatnonzero(kinds == kind))
        times, numbers = (
            [chosen[n].copy() for n in names] for names in (("time", "reported"), more)
        )
        return [*times, *(np.array(list(words[n])).take(chosen[n]) for n in words), *numbers]

    return Analysis(
        Peaks(*columns(PEAK)),
        Beats(*columns(BEAT, "rr", "heart_rate", "qrs_width", value=LABELS)),
        Qualities(*columns(QUALITY, value=quality.STATES)),
        Episodes(
            *columns(EPISODE, episode=episodes.NAMES, starts=_ENDS, value=episodes.PRIORITIES)
        ),
        Hrvs(*columns(HRV), *measures),
        tuple(np.bincount(kinds[len(kinds) - flushed :], minlength=_UNTOLD)[:_UNTOLD].tolist()),
    )


def each_window(hrv: Rows, forest: BoundModel | None) -> Iterator[tuple[Any, ...] | None]:
    """Its measures, or None if it gives no event. Nothing is measured until one is asked for."""
    is_told, columns = _measure_windows(hrv, forest)
    measures = zip(*(column.tolist() for column in columns), strict=True)
    for gives_event in is_told.tolist():
        yield next(measures) if gives_event else None


def _measure_windows(
    hrv: Rows, forest: BoundModel | None
) -> tuple[NDArray[np.bool_], list[NDArray[Any]]]:
    """Which of them give an event, and the columns of those."""
    if not len(hrv) or forest is None:
        return np.zeros(len(hrv), bool), [*np.empty((len(kim2016.NAMES), 0)), np.empty(0, bool)]
    intervals, is_told = hrv["intervals"] / FINE_RATE, np.ones(len(hrv), bool)
    measures = kim2016.measure(intervals)
    abnormal = forest.margins(measures)[:, 0] > 0  # it looks for the ectopy that HRV leaves out
    if forest.model.card.feature_set != KIM:
        is_nn = find_nn(hrv)
        if (mixed := ~is_nn.all(axis=1)).any():
            is_told[mixed], of_nn = measure_windows(intervals[mixed], is_nn[mixed])
            measures[mixed & is_told] = of_nn
    return is_told, [*measures[is_told].round(_DECIMALS).T, abnormal[is_told]]
