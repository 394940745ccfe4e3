"""Tell AF from annotated beats, for databases that are used without their signals.

The intervals pass through the same kernels, model and transitions as those of a stream.
"""

from typing import NamedTuple

import numpy as np

from .._annotations import Annotations
from .._jit import compiled
from .._models import Judge
from .._monitor import new_watch, watch
from .._resample import Floats
from .._rows import BEAT_ROW, BEATS, EVENT_ROW, FULL, Features, Rows, room
from .._telling import as_columns
from ..core import irregularity
from ..core.reports import VENTRICULAR
from ..core.units import FINE_RATE, FINE_STEPS, LONG_AGO
from ..limits import Limits
from ..results import Episodes
from .episodes import EpisodeScore, compare_af
from .spans import first_rhythm


class Series(NamedTuple):
    beats: Rows
    features: Features  # for the beats that were weighed

    @property
    def times(self) -> Floats:
        return np.asarray(self.beats["position"] / FINE_RATE)


def describe(reference: Annotations, use_labels: bool = True) -> Series:
    beats = np.zeros(len(reference.samples), BEAT_ROW)
    beats["position"] = np.rint(np.sort(reference.samples) / reference.fs * FINE_RATE)
    beats["sample"] = beats["position"] // FINE_STEPS
    rr = np.diff(beats["position"])
    beats["rr"][1:] = np.where(rr < LONG_AGO * FINE_STEPS, rr, 0)
    if use_labels:
        beats["label"][np.array(reference.labels) == "V"] = VENTRICULAR
    features = np.empty((len(beats), len(irregularity.NAMES)), np.int16)
    state = np.zeros(1, irregularity.IRREGULARITY)
    count = _follow(state, beats, features.reshape(-1).view(irregularity.FEATURES))
    return Series(beats, features[:count].copy())


@compiled
def _follow(states: Rows, beats: Rows, features: Rows) -> int:
    state, count = states[0], 0
    for beat in beats:
        beat.weighed = irregularity.follow(state, beat.rr, beat.label == VENTRICULAR)
        if beat.weighed:
            features[count] = state.features[0]
            count += 1
    return count


def score_af(
    reference: Annotations, model: Judge, start: float, use_labels: bool = True
) -> EpisodeScore:
    beats, features = series = describe(reference, use_labels)
    if not len(features):
        return EpisodeScore()
    start, seconds = max(start, first_rhythm(reference)), float(series.times[-1])
    beats["af"][beats["weighed"] > 0] = model.points(features)[:, 0]
    counts = compare_af(reference, _episodes(beats), start, seconds)
    return EpisodeScore({("af", measure): value for measure, value in counts.items()})


def _episodes(beats: Rows) -> Episodes:
    state, told = new_watch(Limits()), bytearray()
    for first in range(0, len(beats), FULL):
        if first + FULL >= len(beats):
            state["last"] = beats["sample"][-1]
        room.clear()
        room.put(BEATS, beats[first : first + FULL])
        count = watch()(state, room.memory, 0, room.counts[BEATS], 0)
        told += room.event_bytes[: count * EVENT_ROW.itemsize]
    return as_columns(np.frombuffer(told, EVENT_ROW), room.hrv[:0], None).episodes
