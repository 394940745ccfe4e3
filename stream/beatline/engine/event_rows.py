"""Rows of events in the public forms: as objects for a stream, and as columns for a signal."""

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

from .models import BoundModel
from .workspace import BEAT, EPISODE, HRV, PEAK, QUALITY, Rows

_ENDS = "end", "start"
_DECIMALS = 6  # of an HRV measure; more would only be noise in a log
_ORDER = itemgetter(0, 1)  # reported, and then kind


def as_events(rows: list[tuple[Any, ...]], hrv: Rows, forest: BoundModel | None) -> list[Event]:
    """`rows` are EVENT_ROWs as tuples."""
    measures = zip(*(c.tolist() for c in _measures(hrv, forest)), strict=True) if len(hrv) else None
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
        else:
            assert measures
            events.append(Hrv(time, reported, *next(measures)))
    return events


def as_columns(rows: Rows, hrv: Rows, forest: BoundModel | None, flushed: int = 0) -> Analysis:
    """The last `flushed` rows came at the end."""
    kinds = np.ascontiguousarray(rows["kind"])

    def columns(kind: int, *more: str, **words: Any) -> list[Any]:
        chosen = np.flatnonzero(kinds == kind)
        times, numbers = (
            [rows[n][chosen] for n in names] for names in (("time", "reported"), more)
        )
        return [*times, *(np.array(list(words[n]))[rows[n][chosen]] for n in words), *numbers]

    return Analysis(
        Peaks(*columns(PEAK)),
        Beats(*columns(BEAT, "rr", "heart_rate", "qrs_width", value=LABELS)),
        Qualities(*columns(QUALITY, value=quality.STATES)),
        Episodes(
            *columns(EPISODE, episode=episodes.NAMES, starts=_ENDS, value=episodes.PRIORITIES)
        ),
        Hrvs(*columns(HRV), *_measures(hrv, forest)),
        tuple(np.bincount(kinds[len(kinds) - flushed :], minlength=HRV + 1).tolist()),
    )


def _measures(hrv: Rows, forest: BoundModel | None) -> list[NDArray[Any]]:
    if not len(hrv) or forest is None:
        return [*np.empty((len(kim2016.NAMES), 0)), np.empty(0, bool)]
    measures = kim2016.measure(hrv["intervals"] / FINE_RATE)
    return [*measures.round(_DECIMALS).T, forest.margins(measures)[:, 0] > 0]
