"""Tell AF from annotated beats, for databases that are used without their signals.

The intervals pass through the same kernels, model and transitions as those of a stream.
"""

from typing import NamedTuple

import numpy as np

from beatline.core.base.clocks import LONG_AGO
from beatline.core.base.kernel import copy
from beatline.core.base.units import FINE_RATE, FINE_STEPS
from beatline.core.features import irregularity
from beatline.core.features.irregularity import Irregularity, RrFeatures
from beatline.core.heart.hidden_beats import UNBROKEN
from beatline.core.schema import VENTRICULAR
from beatline.engine.columns import Episodes
from beatline.engine.compiler.entries import array_of, compiled_for
from beatline.engine.event_rows import as_columns
from beatline.engine.models import BoundModel
from beatline.engine.resampling import Floats
from beatline.engine.rhythm_loop import new_rhythm_stage, run_rhythm
from beatline.engine.stream import put_af_scores
from beatline.engine.workspace import BEATS, FULL, EventRow, Features, Rows, TimedBeat, workspace
from beatline.limits import Limits
from beatline.sources.files.annotations import Annotations

from .episodes import EpisodeScore, compare_af
from .spans import first_rhythm


class Series(NamedTuple):
    beats: Rows
    features: Features  # for the beats that were weighed

    @property
    def times(self) -> Floats:
        return np.asarray(self.beats["position"] / FINE_RATE)


def describe(reference: Annotations, use_labels: bool = True) -> Series:
    beats = np.zeros(len(reference.samples), TimedBeat.dtype)
    beats["position"] = np.rint(np.sort(reference.samples) / reference.fs * FINE_RATE)
    beats["sample"] = beats["position"] // FINE_STEPS
    rr = np.diff(beats["position"])
    beats["rr"][1:] = np.where(rr < LONG_AGO * FINE_STEPS, rr, 0)
    beats["hidden"] = UNBROKEN
    if use_labels:
        beats["proposal"][np.array(reference.labels) == "V"] = VENTRICULAR
    features = np.zeros((len(beats), len(irregularity.NAMES)), np.int16)
    state = np.zeros(1, Irregularity.dtype)
    count = _follow()(state, beats, features.reshape(-1).view(RrFeatures.dtype))
    return Series(beats, features[:count].copy())


@compiled_for(*map(array_of, (Irregularity, TimedBeat, RrFeatures)))
def _follow(states: Rows, beats: Rows, features: Rows) -> int:
    state, count = states[0], 0
    for index in range(len(beats)):
        beat = beats[index]
        beat.af_due = irregularity.follow(state, beat.rr, beat.proposal == VENTRICULAR)
        if beat.af_due:
            copy(features[count], state.features)
            count += 1
    return count


def score_af(
    reference: Annotations, model: BoundModel, start: float, use_labels: bool = True
) -> EpisodeScore:
    series = describe(reference, use_labels)
    if not len(series.features):
        return EpisodeScore()
    start, seconds = max(start, first_rhythm(reference)), float(series.times[-1])
    counts = compare_af(reference, episodes_of(series, model, has_waves=False), start, seconds)
    return EpisodeScore({("af", measure): value for measure, value in counts.items()})


def episodes_of(series: Series, model: BoundModel, has_waves: bool = True) -> Episodes:
    """Those that beats alone give, in a signal that is taken to be good."""
    beats = series.beats.copy()
    if len(series.features):
        put_af_scores(beats, model.points(series.features)[:, : None if has_waves else 1])
    state, emitted = new_rhythm_stage(Limits()), bytearray()
    for first in range(0, len(beats), FULL):
        if first + FULL >= len(beats):
            state["last"] = beats["sample"][-1]
        workspace.clear()
        workspace.put(BEATS, beats[first : first + FULL])
        count = run_rhythm()(state, workspace.memory, 0, workspace.counts[BEATS], 0, 0)
        emitted += workspace.event_bytes[: count * EventRow.dtype.itemsize]
    return as_columns(np.frombuffer(emitted, EventRow.dtype), workspace.hrv[:0], None).episodes
