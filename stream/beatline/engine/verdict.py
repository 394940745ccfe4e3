"""One word for a short recording, as a watch or a hand-held device gives it.

A model scores the four words from statistics of the whole recording. The best of those that the
events allow is the verdict.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatline.core.features import beat_features as features
from beatline.core.features import irregularity, windows
from beatline.core.schema import EPISODES, LABELS, Event, episodes_of

from .columns import Findings, from_events
from .models import BoundModel
from .resampling import Floats
from .stream import Stream
from .workspace import BEAT_FEATURES, BEATS, RR_FEATURES, WINDOWS, KeptRows

VERSION = 1
VERDICTS = "sinus", "af", "other", "unreadable"
SHORTEST, LONGEST = 9.0, 120.0  # seconds

_PERCENTILES = 0, 10, 50, 90, 100
_FEWEST_BEATS = 3
_MOSTLY_UNREAD = 0.8  # of the time
_GRAVE = episodes_of("grave")

# Each has a value for every beat, window or score, and gives its percentiles.
_SERIES = (
    *(f"beats.{name}" for name in features.NAMES),
    *(f"rhythm.{name}" for name in irregularity.NAMES),
    *(f"windows.{name}" for name in (*windows.SCORES, "jump", "hiss", "activity")),
    *("af", "rr", "normal_rr", "normal_change", "normal_ratio", "qrs_width", "heart_rate"),
    *("clear.early", "clear.p_mismatch", "clear.distance", "clear.pause"),
)
NAMES = (
    *(f"{series}.{percentile}" for series in _SERIES for percentile in _PERCENTILES),
    *(f"{kind}_{label}" for kind in ("count", "share") for label in LABELS),
    *EPISODES,
    "unread",
)
_CLEAR = 450  # points, of a beat and both its neighbours


class WithVerdict:
    """A run whose result has a verdict, if the recording turns out to be of that length."""

    def __init__(self, stream: Stream, fs: float, load_model: Callable[[], BoundModel]) -> None:
        self._stream, self._fs, self._load_model = stream, fs, load_model
        self._pushed: list[Event] = []
        self.end = 0
        stream.kept = keep()

    def push(self, signal: NDArray[np.number]) -> list[Event]:
        self._count(signal)
        events = self._stream.push(signal)
        if self._stream.kept:
            self._pushed += events
        return events

    def feed(self, signal: NDArray[np.number]) -> None:
        self._count(signal)
        self._stream.feed(signal)

    def finish(self) -> Findings:
        result, seconds = self._stream.finish(), self.end / self._fs
        if not self._stream.kept or seconds < SHORTEST:
            return result
        whole = from_events(self._pushed, result.events()) if self._pushed else result
        margins = self._load_model().margins(describe(whole, self._stream.kept, seconds)[None])
        return replace(result, verdict=choose(margins[0], allowed(whole, seconds)))

    def _count(self, signal: NDArray[np.number]) -> None:
        self.end += len(signal)
        if self.end > LONGEST * self._fs:
            self._stream.kept = None


def keep() -> KeptRows:
    return KeptRows(BEATS, WINDOWS, BEAT_FEATURES, RR_FEATURES)


def choose(margins: NDArray[np.floating], choices: NDArray[np.bool_]) -> str:
    return VERDICTS[np.where(choices, margins, -np.inf).argmax()]


def allowed(result: Findings, seconds: float) -> NDArray[np.bool_]:
    """For each of VERDICTS, whether it agrees with the events. One always does."""
    names, labels = set(result.episodes.name), result.beats.label
    unread = _unread(result, seconds)
    if names.intersection(_GRAVE):
        words = ["other"]
    elif "af" in names:
        words = ["af"]
    elif not names and (unread > _MOSTLY_UNREAD or np.sum(labels != "Q") < _FEWEST_BEATS):
        words = ["unreadable"]
    else:
        words = ["other"]
        words += ["sinus"] * (not names and not np.isin(labels, ["S", "V", "F"]).any())
        words += ["unreadable"] * (unread > 0 or "Q" in labels)
    return np.isin(VERDICTS, words)


def describe(result: Findings, kept: KeptRows, seconds: float) -> Floats:
    """In the order of NAMES."""
    beat_rows, facts, beat_features, rr_features = kept.tables()
    beats = result.beats
    normal = beats.label == "N"
    normal_rr = np.where(normal & np.roll(normal, 1), beats.rr, np.nan)

    def column(name: str) -> NDArray[Any]:
        return np.asarray(beat_features[:, features.NAMES.index(name)])

    clear = np.min([column(f"points{end}") for end in ("", "_before", "_after")], axis=0) > _CLEAR
    series: list[NDArray[Any]] = [
        beat_features,
        rr_features,
        *(facts[name] for name in (*windows.SCORES, "jump", "hiss", "activity")),
        beat_rows["af"][beat_rows["af_due"] > 0],
    ]
    timing = beats.rr, normal_rr, np.abs(np.diff(normal_rr)), normal_rr[1:] / normal_rr[:-1]
    series += [v[np.isfinite(v)] for v in (*timing, beats.qrs_width, beats.heart_rate)]
    series += [column(name)[clear] for name in ("early", "p_mismatch", "distance", "pause")]
    counts = np.array([np.sum(beats.label == label) for label in LABELS])
    return np.concatenate(
        [
            *map(_percentiles, series),
            counts,
            counts / max(len(beats), 1),
            np.isin(list(EPISODES), result.episodes.name),
            [_unread(result, seconds)],
        ]
    )


def _percentiles(values: NDArray[Any]) -> Floats:
    """Column by column. They are zeros if there are no rows."""
    if not len(values):
        return np.zeros(len(_PERCENTILES) * int(np.prod(values.shape[1:])))
    ranks = [round((len(values) - 1) * percentile / 100) for percentile in _PERCENTILES]
    return np.sort(values, axis=0)[ranks].T.ravel().astype(float)


def _unread(result: Findings, seconds: float) -> float:
    """The share of the time in which the signal is not good."""
    lengths = np.diff([*result.quality.time, seconds])
    return float(lengths[result.quality.state != "good"].sum() / seconds)
