"""Rows of the core's integers as the public columns, in seconds and words."""

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from . import _hrv
from ._resample import Floats
from ._rows import Rows
from .core import episodes, quality
from .core.reports import LABELS
from .core.units import FINE_STEPS, RATE
from .results import Beats, Episodes, Hrvs, Qualities

if TYPE_CHECKING:
    from ._models import Judge

Clock: TypeAlias = Callable[[Rows], tuple[Floats, Floats]]  # gives `time` and `reported`

FINE_RATE = RATE * FINE_STEPS
_LABELS = np.array(list(LABELS))
_NAMES, _PRIORITIES = np.array(episodes.NAMES), np.array(episodes.PRIORITIES)
_ENDS, _STATES = np.array(["end", "start"]), np.array(quality.STATES)
_DECIMALS = 6  # of an HRV measure; more would only be noise in a log


def beats(rows: Rows, clock: Clock) -> Beats:
    rr, mean_rr = (np.where(rows[name], rows[name], np.nan) for name in ("rr", "mean_rr"))
    return Beats(
        *clock(rows),
        label=_LABELS[rows["label"]],
        rr=rr / FINE_RATE,
        heart_rate=np.round(60 * FINE_RATE / mean_rr, 1),
        qrs_width=rows["width"] / RATE,
    )


def is_quality(notices: Rows) -> np.typing.NDArray[np.bool_]:
    return np.asarray(notices["notice"]["subject"][:, 0] == episodes.QUALITY)


def notices(rows: Rows, clock: Clock) -> tuple[Qualities, Episodes]:
    if not len(rows):
        return _no_notices()
    time, reported = clock(rows)
    signal = is_quality(rows)
    states, changes = rows["notice"][signal, 0], rows["notice"][~signal, 0]
    return Qualities(time[signal], reported[signal], _STATES[states["value"]]), Episodes(
        time[~signal],
        reported[~signal],
        _NAMES[changes["subject"]],
        _ENDS[changes["starts"]],
        _PRIORITIES[changes["value"]],
    )


def hrv(rows: Rows, clock: Clock, forest: "Judge | None") -> Hrvs:
    if not len(rows) or forest is None:
        return _no_hrv()
    measures = _hrv.measure(rows["intervals"] / FINE_RATE)
    abnormal = forest.margins(measures)[:, 0] > 0
    return Hrvs(*clock(rows), *measures.round(_DECIMALS).T, abnormal)  # type: ignore[call-arg]


@cache
def _no_notices() -> tuple[Qualities, Episodes]:
    none = np.empty(0)
    return Qualities(none, none, _STATES[:0]), Episodes(
        none, none, _NAMES[:0], _ENDS[:0], _PRIORITIES[:0]
    )


@cache
def _no_hrv() -> Hrvs:
    return Hrvs(*np.empty((2 + len(_hrv.NAMES), 0)), np.empty(0, bool))  # type: ignore[call-arg]
