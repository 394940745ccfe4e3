"""Train three SVMs: for AF from the RR intervals, for AF with the waves too, and for flutter.

The first serves annotated beats, and is all that a user's records train.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from beatline.core.features import irregularity
from beatline.engine.models import AF, BoundModel
from beatline.engine.plan import bind
from beatline.errors import BeatlineError
from beatline.evaluation import diagnoses
from beatline.evaluation.episode_tables import epicmp_table
from beatline.evaluation.intervals import describe, episodes_of, score_af
from beatline.evaluation.spans import first_rhythm, reference_spans
from beatline.evaluation.tables import Table
from beatline.sources.files.annotations import Annotations
from beatline_models.card import DEFAULT_POINT
from beatline_models.compact_svm import CompactSVM
from beatline_models.export import export
from beatline_models.inference import from_bytes
from beatline_models.panel import Panel

from . import af_signals
from .af_signals import IN_AF, IN_FLUTTER, NO_AF, Rows, joined, labelled, loops, with_borrowed_waves
from .job import Job, Trained
from .wearable_data import diagnosed_strips

_FEWEST_SCORES = 20  # in AF, and out of it
_TEMPO = 1.3  # the largest factor for playing a record faster or slower
_TURN_BEATS = 20, 200  # in a made-up paroxysm, and between two
_BEATS_PER_PAROXYSM = 700  # of the record, so that the made-up one is a third as long
_THRESHOLDS = [0.0, 0.0, -0.15]  # chosen by cross-validation
# What the long records, and loops of them, count for beside all examples that have signals.
_LONG_SHARE, _LOOP_SHARE = 0.25, 0.05

_FLUTTER_EMPHASIS = 6.0
_FLUTTER_FEATURES = """
    f_cycle f_peak f_trough f_second_peak f_second_trough f_smoothness f_fast_peak f_offbeat f_size
    bare_p_match p_match_to_last p_size hiss points intervals fast_rr fast_small_change fast_change
    slow_same f_still slow_small_change slow_change
    usual_p_match late_p_match distance ripple
"""


def _untrained(seed: int) -> list[CompactSVM]:
    names = irregularity.NAMES
    intervals = range(len(irregularity.RR_NAMES))
    # That one is of the intervals too, and so cannot be borrowed with the waves.
    both = [index for index, name in enumerate(names) if name != "f_offbeat"]
    flutter = [names.index(name) for name in _FLUTTER_FEATURES.split()]
    return [
        CompactSVM(intervals, vectors=16, dimensions=6, smoothness=5e-3, blur=0.2, seed=seed),
        CompactSVM(
            both, vectors=16, dimensions=6, smoothness=2e-3, blur=0.15, steps=8000, seed=seed
        ),
        CompactSVM(
            flutter, vectors=24, dimensions=6, smoothness=1e-3, blur=0.1, steps=8000, seed=seed
        ),
    ]


@dataclass(frozen=True)
class _Patient:
    reference: Annotations
    rows: Rows
    looped: list[Rows]


def train(job: Job) -> Trained:
    patients = job.each("Reading", lambda index: _read(job, index), range(len(job.records)))
    answers = np.concatenate([patient.rows.rhythms == IN_AF for patient in patients])
    if min(answers.sum(), (~answers).sum()) < _FEWEST_SCORES:
        raise BeatlineError(
            "training needs a minute or two of AF, marked with the rhythm (AFIB, "
            "and as much of other rhythms"
        )
    signals = af_signals.from_hand_held(job) + af_signals.from_tapes(job) if job.shipped else []
    resting = af_signals.from_resting(job) if job.shipped else []
    held_out, final = job.fit_folds(partial(_fit, signals), [*patients, *resting])
    folds = len(held_out)

    points = {DEFAULT_POINT: _THRESHOLDS[: len(final.svms)]}
    learnt = [rows for patient in patients for rows in (patient.rows, *patient.looped)]
    examples = (part for rows in (*learnt, *signals, *resting) for part in rows)
    settings = {"svms": [svm.settings() for svm in final.svms]}
    card = job.card(AF, irregularity.VERSION, irregularity.NAMES, points, {}, examples, settings)
    sample = np.concatenate([patient.rows.features for patient in patients]).astype(np.float32)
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
    if resting:
        tables.append(_resting_table(job, models, len(patients)))
    return Trained(export(final, card, sample), tables)


def _read(job: Job, index: int) -> _Patient:
    """With its PVCs known and, at another pace, unknown: a detector does not catch them all."""
    reference = job.read_intervals(job.records[index])
    random = np.random.default_rng([job.seed, index])
    tempo = _TEMPO ** random.uniform(-1, 1)
    found = []
    for version in filter(None, (reference, _paroxysms(reference, random))):
        faster = replace(version, fs=version.fs * tempo)
        found += [labelled(describe(version), version), labelled(describe(faster, False), faster)]
    looped = [labelled(describe(loop), loop) for loop in loops(reference, random)]
    return _Patient(reference, joined(found), looped)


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


def _fit(signals: list[Rows], learnt: Sequence[_Patient | Rows], seed: int) -> Panel:
    patients = [one for one in learnt if isinstance(one, _Patient)]
    rows = joined([patient.rows for patient in patients])
    weights = rows.weights[:, None]
    if signals:
        seen = joined(signals + [one for one in learnt if isinstance(one, Rows)])
        random, total = np.random.default_rng(seed), seen.weights.sum()
        looped = joined([one for patient in patients for one in patient.looped])
        parts = [*(with_borrowed_waves(part, seen, random) for part in (rows, looped)), seen]
        shares = zip(parts, (_LONG_SHARE, _LOOP_SHARE, 1), strict=True)
        both = np.concatenate([p.weights * share * total / p.weights.sum() for p, share in shares])
        rows, place = joined(parts), np.arange(len(both))
        has_waves = (place >= len(both) - len(seen.weights)) & (rows.rhythms != NO_AF)
        flutter = both * has_waves * np.where(rows.rhythms == IN_FLUTTER, _FLUTTER_EMPHASIS, 1)
        weights = np.column_stack([place < len(weights), both, flutter])
    answers = rows.rhythms[:, None] == (IN_AF, IN_AF, IN_FLUTTER)[: weights.shape[1]]
    return Panel(_untrained(seed)[: weights.shape[1]]).fit(
        rows.features.astype(np.float32), answers, weights
    )


def _resting_table(job: Job, models: Sequence[BoundModel], first: int) -> Table:
    """`first` is the place of the first ECG among all that were put into folds."""
    strips = diagnosed_strips(job, diagnoses.LEAD)
    calls = [
        set(episodes_of(af_signals.series_of(ecg, job), models[index % len(models)]).name)
        for index, (_, ecg) in enumerate(strips, first)
    ]
    subject = f"lead {diagnoses.LEAD}, {len(models)}-fold by record"
    return diagnoses.diagnosis_table(subject, [one for one, _ in strips], calls, ("af", "flutter"))
