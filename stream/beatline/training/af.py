"""Train the SVM that tells AF from RR intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from beatline.core.rhythm import irregularity
from beatline.engine.models import AF
from beatline.engine.plan import bind
from beatline.engine.resampling import Floats
from beatline.engine.workspace import Features
from beatline.errors import BeatlineError
from beatline.evaluation.episode_tables import epicmp_table
from beatline.evaluation.intervals import describe, score_af
from beatline.evaluation.records import read_intervals
from beatline.evaluation.spans import first_rhythm, reference_spans
from beatline.sources.files.annotations import Annotations
from beatline_models.card import DEFAULT_POINT, Card
from beatline_models.compact_svm import CompactSVM
from beatline_models.export import export
from beatline_models.inference import from_bytes
from beatline_models.panel import Panel

from .job import Job, Trained

_FEWEST_VERDICTS = 20  # in AF, and out of it
_SPAN = 16  # intervals that a verdict is about
_MOSTLY = 0.75  # of that time, one way or the other; a verdict between the two teaches nothing
_TEMPO = 1.3  # the largest factor for playing a record faster or slower
_TURN_BEATS = 20, 200  # in a made-up paroxysm, and between two
_BEATS_PER_PAROXYSM = 700  # of the record, so that the made-up one is a third as long
_THRESHOLD = 0.0


def _untrained(seed: int) -> Panel:
    every = range(len(irregularity.NAMES))
    return Panel(
        [CompactSVM(every, vectors=16, dimensions=6, smoothness=5e-3, blur=0.2, seed=seed)]
    )


@dataclass(frozen=True)
class _Patient:
    reference: Annotations
    features: Features
    answers: NDArray[np.bool_]
    weights: Floats


def train(job: Job) -> Trained:
    patients = job.each("Reading", lambda index: _read(job, index), range(len(job.records)))
    answers = np.concatenate([patient.answers for patient in patients])
    if min(answers.sum(), (~answers).sum()) < _FEWEST_VERDICTS:
        raise BeatlineError(
            "training needs a minute or two of AF, marked with the rhythm (AFIB, "
            "and as much of other rhythms"
        )
    held_out, final = job.fit_folds(_fit, patients)
    folds = len(held_out)

    points = {DEFAULT_POINT: [_THRESHOLD]}
    card = Card(
        AF, irregularity.VERSION, list(irregularity.NAMES), points, job.labels, job.seed, {}
    )
    sample = np.concatenate([patient.features for patient in patients]).astype(np.float32)
    models = [bind(from_bytes(export(panel, card, sample), AF)) for panel in held_out]
    tables = []
    if folds:
        scores = {
            name: score_af(patient.reference, models[index % folds], job.start)
            for index, (name, patient) in enumerate(zip(job.records, patients, strict=True))
        }
        tables = [
            replace(table, title=f"{folds}-fold by record: {table.title}")
            for table in epicmp_table(scores, "af", job.start)
        ]
    card = replace(card, scores={table.title: table.rows[-1] for table in tables})
    return Trained(export(final, card, sample), tables)


def _read(job: Job, index: int) -> _Patient:
    """With its PVCs known and, at another pace, unknown: a detector does not catch them all."""
    reference = read_intervals(job.records[index], job.notify)
    random = np.random.default_rng([job.seed, index])
    tempo = _TEMPO ** random.uniform(-1, 1)
    found = []
    for version in filter(None, (reference, _paroxysms(reference, random))):
        found.append(_examples(version, use_labels=True))
        found.append(_examples(replace(version, fs=version.fs * tempo), use_labels=False))
    features = np.concatenate([rows for rows, _ in found])
    answers = np.concatenate([in_af for _, in_af in found])
    return _Patient(reference, features, answers, np.ones(len(answers)))


def _paroxysms(reference: Annotations, random: np.random.Generator) -> Annotations | None:
    """The patient's other rhythms and AF in short turns. Long episodes alone teach a slow model."""
    times = np.array(reference.samples) / reference.fs
    in_af = reference_spans(reference, "af", times.max(initial=0)).touch(times, times)
    usable = times > max(first_rhythm(reference), times.min(initial=np.inf))
    pools = np.flatnonzero(usable & ~in_af), np.flatnonzero(usable & in_af)
    if min(map(len, pools)) <= _TURN_BEATS[1]:
        return None
    turns = []
    for _ in range(len(times) // _BEATS_PER_PAROXYSM + 1):
        for pool in pools:
            length = random.integers(*_TURN_BEATS)
            turns.append(pool[random.integers(len(pool) - length) :][:length])
    beats = np.concatenate(turns)
    samples = np.cumsum(np.diff(reference.samples)[beats - 1])
    spans = list(pairwise([0, *samples[np.cumsum([len(turn) for turn in turns]) - 1].tolist()]))
    labels, rhythms = np.array(reference.labels)[beats], {"N": spans[::2], "AFIB": spans[1::2]}
    return Annotations(reference.fs, samples.tolist(), labels.tolist(), [], rhythms)


def _examples(reference: Annotations, use_labels: bool) -> tuple[Features, NDArray[np.bool_]]:
    series = describe(reference, use_labels)
    last = np.flatnonzero(series.beats["af_due"])
    starts, ends = series.times[np.maximum(last - _SPAN, 0)], series.times[last]
    spans = reference_spans(reference, "af", series.times.max(initial=0))
    share = spans.overlap(starts, ends) / np.maximum(ends - starts, 1)
    clear = (np.maximum(share, 1 - share) > _MOSTLY) & (starts >= first_rhythm(reference))
    return series.features[clear], share[clear] > _MOSTLY


def _fit(patients: Sequence[_Patient], seed: int) -> Panel:
    return _untrained(seed).fit(
        np.concatenate([patient.features for patient in patients]).astype(np.float32),
        np.concatenate([patient.answers for patient in patients])[:, None],
        np.concatenate([patient.weights for patient in patients])[:, None],
    )
