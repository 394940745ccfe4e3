"""Train the three SVMs that score windows: VF, VT or VF, and noise."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from beatline.core.features import windows
from beatline.engine.models import VF
from beatline.engine.resampling import Floats
from beatline.engine.settings import HIGHEST_RATE
from beatline.engine.workspace import Features
from beatline.errors import BeatlineError
from beatline.evaluation.datasets import CUDB27, DS1, SVDB52, VFDB16
from beatline.evaluation.episode_tables import alarm_table, vf_table
from beatline.evaluation.episodes import EpisodeScore
from beatline.evaluation.records import Recording, score_recording
from beatline.evaluation.spans import reference_spans
from beatline.evaluation.strips import Strip
from beatline.evaluation.tables import Table
from beatline_models.card import DEFAULT_POINT
from beatline_models.compact_svm import CompactSVM
from beatline_models.export import export
from beatline_models.inference import from_bytes
from beatline_models.panel import Panel

from .artifacts import (
    clipped,
    with_bare_electrodes,
    with_bursts,
    with_overloads,
    with_pulses,
    with_sway,
)
from .job import Job, Trained
from .made_up_arrests import with_arrests, with_fine_vf, with_flutter, with_smooth_vt
from .noise import noise_for
from .scripted.rhythm_scripts import HARMLESS
from .scripted.splicing import splice
from .variants import beat_height, fresh_start, on_another_device, with_loss, with_noise
from .wearable_data import hand_held_strips
from .window_examples import find_windows, strip_windows

# The noise stress records are made from 118 and 119, so those patients stay unseen.
RECORDS = (
    *CUDB27,
    *VFDB16,
    *(name for name in DS1 if name not in ("mitdb/118", "mitdb/119")),
    *SVDB52[::2],
)

_LEAST_VF_SECONDS = 20  # as annotated: the variants add made-up flutter to any record
_LIGHT, _HEAVY = (0.0, 0.7), (0.0, 9.0)  # levels of noise: over VF, and over other rhythms
_FRESH_STARTS = 6
_ARREST_STARTS = 6  # that begin in a VF or a VT, so that nothing relies on a normal rhythm first
_ARREST_SECONDS = 25
_FINE_STARTS, _FINE_SECONDS = 8, 12  # of a plain rhythm, and as many of VF
_SWAYS, _SWAY_SECONDS = 15, 45
_PACED_SECONDS = 120
_ASYSTOLE_SECONDS = 500
_FLUTTER_SECONDS = 120
_BARE_SECONDS = 400
_CLIPPED_ARREST = 0.2, 0.45  # of its height, to each side
_SCRIPT_SECONDS = 1500
_HURRIED_SECONDS = 200
_HURRY = 1.5, 2.5  # times the speed
_OTHER_LEAD_WEIGHT = 0.5
_SWAY_WEIGHTS = np.array([0.2, 1, 1])  # for each score: more would hide a slow flutter
_VARIANT_WEIGHT, _LOSS_WEIGHT = 0.5, 0.25
_STRIP_WEIGHT, _NOISY_STRIP_WEIGHT = 0.3, 1.5
_FULL_COUNT = 300  # a patient's windows past this count by their root, lest one patient rule
_EMPHASES = 3.75, 1.0, 3.0  # the weight of a yes
_SHORT_RECORD, _SHORT_RECORD_WEIGHT = 600, 1.5  # seconds; its patient has few windows to speak for

_STEPS = 7000  # of descent, for the two SVMs that raise alarms

# These would teach that a VF follows a normal rhythm.
_NOT_FOR_VF = "beats.template_count", "beats.distance", "beats.p_match", "beats.likeness"

# The episodes have limits of their own. These make up for the caution that artifacts teach.
_THRESHOLDS = [-0.06, -0.05, -0.1]


def _untrained(seed: int) -> Panel:
    every = range(len(windows.NAMES))
    for_vf = [index for index in every if windows.NAMES[index] not in _NOT_FOR_VF]
    return Panel(
        [
            CompactSVM(
                for_vf,
                vectors=32,
                dimensions=12,
                smoothness=2e-3,
                blur=0.2,
                steps=_STEPS,
                seed=seed,
            ),
            CompactSVM(
                every, vectors=32, dimensions=10, smoothness=2e-3, blur=0.2, steps=_STEPS, seed=seed
            ),
            CompactSVM(every, vectors=16, dimensions=6, smoothness=5e-3, blur=0.3, seed=seed),
        ]
    )


@dataclass(frozen=True)
class _Patient:
    original: Recording
    features: Features
    answers: NDArray[np.bool_]
    weights: Floats


def train(job: Job) -> Trained:
    noises = noise_for(job)
    patients = job.each("Measuring", lambda i: _read(job, i, noises), range(len(job.records)))
    recordings = (patient.original for patient in patients)
    seconds = sum(reference_spans(r.reference, "vf", r.seconds).duration for r in recordings)
    if seconds < _LEAST_VF_SECONDS:
        raise BeatlineError(
            f"the records have {int(seconds)} s of VF, and training needs {_LEAST_VF_SECONDS} s: "
            "mark it with [ and ], or with the rhythm (VF"
        )
    strips = job.each("Measuring", partial(_read_strip, job), hand_held_strips(job))
    held_out, final = job.fit_folds(partial(_fit, strips), patients)

    card = job.card(
        VF,
        windows.VERSION,
        windows.NAMES,
        {DEFAULT_POINT: _THRESHOLDS},
        {},
        (part for p in (*patients, *strips) for part in (p.features, p.answers, p.weights)),
        {"svms": [svm.settings() for svm in final.svms], "emphases": _EMPHASES},
    )
    sample = np.concatenate([patient.features for patient in patients]).astype(np.float32)
    tables = _validate(job, patients, [export(panel, card, sample) for panel in held_out])
    card = replace(card, scores={table.title: table.rows[-1] for table in tables})
    return Trained(export(final, card, sample), tables)


def _read(job: Job, index: int, noises: Sequence[Floats]) -> _Patient:
    leads = job.read_leads(job.records[index])
    random = np.random.default_rng([job.seed, index])
    found, weights = [], []
    for number, lead in enumerate(leads):
        for recording, noise_added, share in _variants(lead, noises, random):
            found.append(find_windows(recording, noise_added, job.plan))
            weights.append(found[-1].known * share * (_OTHER_LEAD_WEIGHT if number else 1))
    features, answers, _ = map(np.concatenate, zip(*found, strict=True))
    weight = np.concatenate(weights)
    yes = (weight * answers).sum(axis=0)
    weight *= np.where(answers, np.minimum(1, np.sqrt(_FULL_COUNT / (yes + 1))) * _EMPHASES, 1)
    if leads[0].seconds < _SHORT_RECORD:
        weight *= _SHORT_RECORD_WEIGHT
    used = weight.any(axis=1)
    return _Patient(leads[0], features[used], answers[used], weight[used])


def _read_strip(job: Job, item: tuple[Strip, Recording]) -> _Patient:
    strip, recording = item
    features, answers, known = strip_windows(recording, strip.rhythm, job.plan)
    weight = _NOISY_STRIP_WEIGHT if strip.rhythm == "~" else _STRIP_WEIGHT
    return _Patient(recording, features, answers, np.where(known, weight, 0.0))


def _variants(
    lead: Recording, noises: Sequence[Floats], random: np.random.Generator
) -> Iterator[tuple[Recording, bool, float | Floats]]:
    """Each with whether noise was added, and its weight."""
    yield lead, False, 1
    for _ in range(_FRESH_STARTS):
        yield on_another_device(fresh_start(lead, random), random), False, _VARIANT_WEIGHT
    vf, vt = (reference_spans(lead.reference, name, lead.seconds) for name in ("vf", "vt"))
    arrests = vf | vt
    if arrests.duration > _ARREST_SECONDS:
        seconds = np.concatenate([np.arange(start, end) for start, end in arrests])
        for start in random.choice(seconds, _ARREST_STARTS):
            arrest = lead.excerpt(start, _ARREST_SECONDS)
            yield arrest, False, 1
            reach = beat_height(arrest) * random.uniform(*_CLIPPED_ARREST)
            yield clipped(arrest, reach), False, _VARIANT_WEIGHT
    long = [(start, end) for start, end in vf if end - start > _FINE_SECONDS]
    if long and not arrests.touch(0, _FINE_SECONDS):
        seconds = np.concatenate([np.arange(start, end - _FINE_SECONDS) for start, end in long])
        for start in random.choice(seconds, _FINE_STARTS):
            parts = lead.excerpt(0, _FINE_SECONDS), lead.excerpt(start, _FINE_SECONDS)
            yield with_fine_vf(*parts, random), False, _VARIANT_WEIGHT
    if len(vf) or not lead.reference.samples:
        noisy = with_noise(lead, noises, _LIGHT, random)
        yield on_another_device(noisy, random), True, _VARIANT_WEIGHT
    else:
        for noisy in (with_noise(lead, noises, _HEAVY, random), with_bursts(lead, random)):
            yield on_another_device(noisy, random), True, _VARIANT_WEIGHT
        if scripted := splice(lead, _SCRIPT_SECONDS, random, HARMLESS):
            yield scripted, False, _VARIANT_WEIGHT
        yield _hurried(lead.excerpt(0, _HURRIED_SECONDS), random), False, _VARIANT_WEIGHT
        yield with_arrests(lead.excerpt(0, _ASYSTOLE_SECONDS), random), True, _VARIANT_WEIGHT
        for index in range(_SWAYS):
            calm = fresh_start(lead, random, _SWAY_SECONDS)
            yield (
                with_sway(_hurried(calm, random) if index % 3 else calm, random),
                True,
                _SWAY_WEIGHTS,
            )
        paced = with_arrests(fresh_start(lead, random, _PACED_SECONDS), random)
        yield with_pulses(paced, random), False, _VARIANT_WEIGHT
        flutter = with_flutter(fresh_start(lead, random, _FLUTTER_SECONDS), random)
        yield flutter, False, _VARIANT_WEIGHT
        for first, last in flutter.reference.fibrillation:  # with no beat before it
            yield flutter.excerpt(first / lead.fs, (last - first) / lead.fs), False, 1
        smooth = with_smooth_vt(fresh_start(lead, random, _FLUTTER_SECONDS), random)
        yield smooth, False, _VARIANT_WEIGHT
        overloaded = with_overloads(fresh_start(lead, random, _BARE_SECONDS), noises, random)
        yield overloaded, True, _VARIANT_WEIGHT
        bare = with_bare_electrodes(fresh_start(lead, random, _BARE_SECONDS), noises, random)
        yield bare, True, _VARIANT_WEIGHT
    yield with_loss(lead, random), False, _LOSS_WEIGHT


def _hurried(source: Recording, random: np.random.Generator) -> Recording:
    """The records have few fast rhythms that are harmless."""
    fs = min(source.fs * random.uniform(*_HURRY), HIGHEST_RATE)
    return replace(source, fs=fs, reference=replace(source.reference, fs=fs))


def _fit(strips: Sequence[_Patient], patients: Sequence[_Patient], seed: int) -> Panel:
    patients = [*patients, *strips]
    return _untrained(seed).fit(
        np.concatenate([patient.features for patient in patients]).astype(np.float32),
        np.concatenate([patient.answers for patient in patients]),
        np.concatenate([patient.weights for patient in patients]),
    )


def _validate(job: Job, patients: Sequence[_Patient], models: Sequence[bytes]) -> list[Table]:
    """Run each record through the whole stream, with the model that did not see it."""
    if not models:
        return []
    plans = [job.plan.with_model(from_bytes(content, VF)) for content in models]

    def score(index: int) -> EpisodeScore:
        found = score_recording(patients[index].original, plans[index % len(plans)], 0).episodes
        return found or EpisodeScore()

    scores = dict(zip(job.records, job.each("Scoring", score, range(len(patients))), strict=True))
    groups = {"Records": scores}
    if job.shipped:
        groups = {
            "cudb and vfdb": {n: s for n, s in scores.items() if n in CUDB27 + VFDB16},
            "mitdb": {n: s for n, s in scores.items() if n in DS1},
        }
    return [
        replace(table, title=f"{subject}, {len(plans)}-fold by record: {table.title}")
        for subject, group in groups.items()
        for table in vf_table(group) + alarm_table(group)
    ]
