"""Tell AF from annotated beats, for databases that are used without their signals.

The intervals pass through the same kernels, model and transitions as those of a stream.
"""

from typing import NamedTuple

import numpy as np

from .. import _columns
from .._annotations import Annotations
from .._jit import compiled
from .._models import Judge
from .._monitor import Monitor
from .._resample import Floats
from .._rows import BEAT_ROW, PEAK_ROW, WINDOW_ROW, Bytes, Features, Rows, as_bytes
from ..core import irregularity
from ..core.reports import VENTRICULAR
from ..core.units import FINE_STEPS, LONG_AGO
from ..limits import Limits
from .episodes import EpisodeScore, compare_af
from .spans import first_rhythm


class Series(NamedTuple):
    beats: Rows
    features: Features  # for the beats that were weighed

    @property
    def times(self) -> Floats:
        return np.asarray(self.beats["position"] / _columns.FINE_RATE)


def describe(reference: Annotations, use_labels: bool = True) -> Series:
    beats = np.zeros(len(reference.samples), BEAT_ROW)
    beats["position"] = np.rint(np.sort(reference.samples) / reference.fs * _columns.FINE_RATE)
    beats["sample"] = beats["position"] // FINE_STEPS
    rr = np.diff(beats["position"])
    beats["rr"][1:] = np.where(rr < LONG_AGO * FINE_STEPS, rr, 0)
    if use_labels:
        beats["label"][np.array(reference.labels) == "V"] = VENTRICULAR
    features = np.empty((len(beats), len(irregularity.NAMES)), np.int16)
    state = np.zeros(irregularity.IRREGULARITY.itemsize, np.uint8)
    count = _follow(state, as_bytes(beats), features.reshape(-1).view(np.uint8))
    return Series(beats, features[:count].copy())


@compiled
def _follow(state_bytes: Bytes, beat_bytes: Bytes, feature_bytes: Bytes) -> int:
    state = state_bytes.view(irregularity.IRREGULARITY)[0]
    features = feature_bytes.view(irregularity.FEATURES)
    count = 0
    for beat in beat_bytes.view(BEAT_ROW):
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
    nothing = np.empty(0, PEAK_ROW), np.empty(0, WINDOW_ROW)
    notices = Monitor(Limits()).watch(nothing[0], beats, nothing[1], beats["sample"][-1]).notices
    _, episodes = _columns.notices(notices, _clock)
    counts = compare_af(reference, episodes, start, seconds)
    return EpisodeScore({("af", measure): value for measure, value in counts.items()})


def _clock(rows: Rows) -> tuple[Floats, Floats]:
    return rows["position"] / _columns.FINE_RATE, rows["sample"] * FINE_STEPS / _columns.FINE_RATE
