"""Examples for the SVM that tells AF from the intervals and the waves together."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beatline.core.base.units import fraction
from beatline.core.features.irregularity import NAMES, RR_NAMES
from beatline.engine.resampling import Floats
from beatline.engine.workspace import BEATS, RR_FEATURES, Features
from beatline.evaluation.datasets import DS1, SVDB52
from beatline.evaluation.intervals import Series
from beatline.evaluation.records import Recording
from beatline.evaluation.spans import first_rhythm, reference_spans
from beatline.sources.files.annotations import Annotations

from .examples import keep_rows
from .job import Job
from .wearable_data import hand_held_strips

_SPAN = 16  # intervals that a score is about
_MOSTLY = 0.75  # of that time, one way or the other; a score between the two teaches nothing
_STRIP_WEIGHTS = {"N": 3.0, "A": 5.0, "O": 0.7, "~": 1.0}  # some other rhythms are flutter
_TAPE_WEIGHT = 0.6
_ECTOPY_WEIGHT, _FEWEST_S = 1.5, 2
_VISIBLE_P = fraction(0.2)  # without one it may be AF after all
# A rhythm that is wholly random is AF, whatever the P wave seems to do; and P waves can be hidden.
_MISLEADING_SHARE = 0.05
_LOOP_BEATS, _LOOPED_BEATS, _LOOPS = (7, 45), 160, 40


class Rows(NamedTuple):
    features: Features
    in_af: NDArray[np.bool_]
    weights: Floats


def joined(parts: list[Rows]) -> Rows:
    return Rows(*map(np.concatenate, zip(*parts, strict=True)))


def labelled(series: Series, reference: Annotations, weight: float = 1.0) -> Rows:
    last = np.flatnonzero(series.beats["af_due"])
    starts, ends = series.times[np.maximum(last - _SPAN, 0)], series.times[last]
    spans = reference_spans(reference, "af", series.times.max(initial=0))
    share = spans.overlap(starts, ends) / np.maximum(ends - starts, 1)
    clear = (np.maximum(share, 1 - share) > _MOSTLY) & (starts >= first_rhythm(reference))
    return Rows(series.features[clear], share[clear] > _MOSTLY, np.full(clear.sum(), weight))


def from_signals(job: Job) -> Rows:
    """The hand-held strips, both leads of DS1, and the atrial ectopy in `svdb`."""

    def of_strip(item: tuple[str, Recording]) -> Rows:
        features = _series(item[1], job).features
        count = len(features)
        return Rows(
            features, np.full(count, item[0] == "A"), np.full(count, _STRIP_WEIGHTS[item[0]])
        )

    def of_tape(name: str) -> Rows:
        leads = job.read_leads(name)
        return joined([labelled(_series(one, job), one.reference, _TAPE_WEIGHT) for one in leads])

    def of_ectopy(name: str) -> Rows:
        """Its rhythms are not marked, but no beat in AF is labelled S."""
        recording = job.read(name, None)
        series, reference = _series(recording, job), recording.reference
        early = np.array(reference.samples)[np.array(reference.labels) == "S"] / reference.fs
        last = np.flatnonzero(series.beats["af_due"])
        spans = series.times[np.maximum(last - _SPAN, 0)], series.times[last]
        features = series.features[np.diff(np.searchsorted(early, spans), axis=0)[0] >= _FEWEST_S]
        features = features[features[:, NAMES.index("p_match")] > _VISIBLE_P]
        return Rows(features, np.zeros(len(features), bool), np.full(len(features), _ECTOPY_WEIGHT))

    strips = [(strip.rhythm, recording) for strip, recording in hand_held_strips(job)]
    parts = job.each("Measuring", of_strip, strips) + job.each("Measuring", of_tape, DS1)
    return joined(parts + job.each("Measuring", of_ectopy, SVDB52))


def _series(recording: Recording, job: Job) -> Series:
    return Series(*keep_rows(recording, job.plan, BEATS, RR_FEATURES)[1])


def with_borrowed_waves(rows: Rows, donors: Rows, random: np.random.Generator) -> Rows:
    """The long records come without signals, so each row takes its waves from one of its class."""
    features = rows.features.copy()
    wanted = rows.in_af ^ (random.random(len(features)) < _MISLEADING_SHARE)
    for in_af in (False, True):
        pool = donors.features[donors.in_af == in_af, len(RR_NAMES) :]
        chosen = wanted == in_af
        features[chosen, len(RR_NAMES) :] = pool[random.integers(len(pool), size=chosen.sum())]
    return rows._replace(features=features)


def loops(reference: Annotations, random: np.random.Generator) -> list[Annotations]:
    """Short stretches of intervals, over and over, as a patient simulator plays a rhythm."""
    samples, labels = np.array(reference.samples), np.array(reference.labels)
    times = samples / reference.fs
    spans, made = reference_spans(reference, "af", times.max(initial=0)), []
    usable = np.flatnonzero(times[: -_LOOP_BEATS[1]] > first_rhythm(reference))
    for first in random.choice(usable, _LOOPS) if len(usable) else ():
        beats = first + 1 + np.arange(_LOOPED_BEATS) % random.integers(*_LOOP_BEATS)
        looped = np.cumsum(samples[beats] - samples[beats - 1]).tolist()
        rhythm = "AFIB" if spans.touch(times[beats], times[beats]).all() else "N"
        made.append(
            Annotations(
                reference.fs, looped, labels[beats].tolist(), [], {rhythm: [(0, looped[-1])]}
            )
        )
    return made
