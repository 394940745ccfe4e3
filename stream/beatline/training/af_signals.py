"""Examples for the SVMs that tell AF and flutter from the intervals and the waves together."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.signal import resample_poly

from beatline.core.base.units import fraction
from beatline.core.features.irregularity import NAMES, RR_NAMES
from beatline.engine.resampling import Floats
from beatline.engine.workspace import BEATS, RR_FEATURES, Features
from beatline.evaluation import diagnoses
from beatline.evaluation.datasets import DS1, SVDB52
from beatline.evaluation.intervals import Series
from beatline.evaluation.records import Recording, as_annotations
from beatline.evaluation.spans import first_rhythm, reference_spans
from beatline.sources.files.annotations import Annotations

from .examples import keep_rows
from .job import Job
from .noise import noise_for
from .scripted.rhythm_scripts import FOR_AF
from .scripted.splicing import splice
from .variants import as_worn, fresh_start
from .wearable_data import diagnosed_strips, hand_held_strips

OTHER, IN_AF, IN_FLUTTER, NO_AF = range(4)  # the last may be flutter

_SPAN = 16  # intervals that a score is about
_MOSTLY = 0.75  # of that time, one way or the other; a score between the two teaches nothing
_STRIPS = {"N": (OTHER, 5.5), "A": (IN_AF, 8.0), "O": (NO_AF, 0.7), "~": (OTHER, 1.5)}
_RESTING_WEIGHTS = {diagnoses.LEAD: 8.0, "I": 3.0, "V1": 3.0, "V3": 1.5, "V6": 1.5}
_TAPE_WEIGHT = 0.9
_ECTOPY_WEIGHT, _FEWEST_S = 1.5, 2
_PLAIN_P, _SINUS_WEIGHT = fraction(0.7), 0.45
_VISIBLE_FLUTTER = fraction(0.15)  # a strip may owe its diagnosis to another lead
_SCRIPT_WEIGHT, _SCRIPT_SECONDS = 0.5, 200
_SCRIPT_RATE = 500  # Hz; a beat can be placed only at a sample
_SCRIPT_STARTS, _START_SECONDS, _START_WEIGHT = 4, 20, 1.5
_MADE_UP_FLUTTER = 0.25  # times those: it is plainer than the real one
_SCRIPTED_STRIPS = 2  # one in so many of the resting ones in sinus rhythm
# A rhythm that is wholly random is AF, whatever the P wave seems to do; and P waves can be hidden.
_MISLEADING_SHARE = 0.02
_LOOP_BEATS, _LOOPED_BEATS, _LOOPS = (7, 45), 160, 40


class Rows(NamedTuple):
    features: Features
    rhythms: NDArray[np.int8]
    weights: Floats


def joined(parts: list[Rows]) -> Rows:
    return Rows(*map(np.concatenate, zip(*parts, strict=True)))


def _all_of(features: Features, rhythm: int, weight: float) -> Rows:
    return Rows(features, np.full(len(features), rhythm, np.int8), np.full(len(features), weight))


def labelled(series: Series, reference: Annotations, weight: float = 1.0) -> Rows:
    last = np.flatnonzero(series.beats["af_due"])
    starts, ends = series.times[np.maximum(last - _SPAN, 0)], series.times[last]
    af, flutter = (
        reference_spans(reference, name, series.times.max(initial=0)).overlap(starts, ends)
        / np.maximum(ends - starts, 1)
        for name in ("af", "flutter")
    )
    shares = np.array([1 - af - flutter, af, flutter])
    clear = (shares.max(axis=0) > _MOSTLY) & (starts >= first_rhythm(reference))
    rhythms = shares.argmax(axis=0).astype(np.int8)
    return Rows(series.features[clear], rhythms[clear], np.full(clear.sum(), weight))


def series_of(recording: Recording, job: Job) -> Series:
    return Series(*keep_rows(recording, job.plan, BEATS, RR_FEATURES)[1])


def from_hand_held(job: Job) -> list[Rows]:
    def read(item: tuple[str, Recording]) -> Rows:
        return _all_of(series_of(item[1], job).features, *_STRIPS[item[0]])

    return job.each("Measuring", read, [(one.rhythm, ecg) for one, ecg in hand_held_strips(job)])


def from_tapes(job: Job) -> list[Rows]:
    """Both leads of DS1, and the atrial ectopy in `svdb`."""

    def of_tape(name: str) -> Rows:
        leads = job.read_leads(name)
        return joined([labelled(series_of(one, job), one.reference, _TAPE_WEIGHT) for one in leads])

    def of_ectopy(name: str) -> Rows:
        return joined(
            [_without_rhythms(series_of(one, job), one.reference) for one in job.read_leads(name)]
        )

    return job.each("Measuring", of_tape, DS1) + job.each("Measuring", of_ectopy, SVDB52)


def _without_rhythms(series: Series, reference: Annotations) -> Rows:
    """`svdb` marks no rhythms. But no beat in AF is labelled S, or has a plain P wave."""
    early = np.array(reference.samples)[np.array(reference.labels) == "S"] / reference.fs
    last = np.flatnonzero(series.beats["af_due"])
    spans = series.times[np.maximum(last - _SPAN, 0)], series.times[last]
    has_ectopy = np.diff(np.searchsorted(early, spans), axis=0)[0] >= _FEWEST_S
    is_sinus = series.features[:, NAMES.index("usual_p_match")] > _PLAIN_P
    return joined(
        [
            _all_of(series.features[has_ectopy], OTHER, _ECTOPY_WEIGHT),
            _all_of(series.features[is_sinus & ~has_ectopy], OTHER, _SINUS_WEIGHT),
        ]
    )


def from_resting(job: Job) -> list[Rows]:
    """For each ECG, in the order of `diagnosed_strips`: its leads, and scripts that it plays."""
    leads = [diagnosed_strips(job, lead) for lead in _RESTING_WEIGHTS]
    noises = noise_for(job)

    def read(index: int) -> Rows:
        findings, random = leads[0][index][0].findings, np.random.default_rng([job.seed, index])
        rhythm = IN_AF if "af" in findings else IN_FLUTTER if "flutter" in findings else OTHER
        parts = [
            _all_of(series_of(lead[index][1], job).features, rhythm, weight)
            for lead, weight in zip(leads, _RESTING_WEIGHTS.values(), strict=True)
        ]
        for part in parts:
            is_faint = part.features[:, NAMES.index("f_peak")] < _VISIBLE_FLUTTER
            part.rhythms[is_faint & (part.rhythms == IN_FLUTTER)] = NO_AF
        if not findings and index % _SCRIPTED_STRIPS == 0:
            for part in _scripted(
                leads[random.integers(len(leads))][index][1], job, noises, random
            ):
                part.weights[part.rhythms == IN_FLUTTER] *= _MADE_UP_FLUTTER
                parts.append(part)
        return joined(parts)

    return job.each("Measuring", read, range(len(leads[0])))


def _scripted(
    source: Recording, job: Job, noises: list[Floats], random: np.random.Generator
) -> Iterator[Rows]:
    signal = resample_poly(source.signal, _SCRIPT_RATE, round(source.fs), padtype="line")
    source = replace(source, signal=signal, fs=_SCRIPT_RATE)
    beats = as_annotations(keep_rows(source, job.plan)[0], source.fs)
    is_looped, is_worn = np.arange(2) == random.integers(3)
    if played := splice(
        replace(source, reference=beats), _SCRIPT_SECONDS, random, FOR_AF, is_looped
    ):
        played = as_worn(played, noises, random) if is_worn else played
        yield labelled(series_of(played, job), played.reference, _SCRIPT_WEIGHT)
        for _ in range(_SCRIPT_STARTS):
            start = fresh_start(played, random, _START_SECONDS)
            yield labelled(series_of(start, job), start.reference, _START_WEIGHT)


def with_borrowed_waves(rows: Rows, donors: Rows, random: np.random.Generator) -> Rows:
    """The long records come without signals, so each row takes its waves from one of its class."""
    features = rows.features.copy()
    wanted = (rows.rhythms == IN_AF) ^ (random.random(len(features)) < _MISLEADING_SHARE)
    for rhythm in (OTHER, IN_AF):
        pool = donors.features[donors.rhythms == rhythm, len(RR_NAMES) :]
        chosen = wanted == rhythm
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
