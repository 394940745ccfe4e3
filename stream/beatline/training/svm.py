"""Train the default classifier. Its settings were chosen by cross-validation on DS1 and svdb."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from beatline.core.features import beat_features as features
from beatline.engine.models import SVM
from beatline.engine.plan import Plan
from beatline.engine.resampling import Floats
from beatline.errors import BeatlineError
from beatline.evaluation import diagnoses
from beatline.evaluation.beats import NO_BEAT, Confusion
from beatline.evaluation.datasets import short_name
from beatline.evaluation.records import Recording
from beatline.evaluation.tables import Table, beat_table
from beatline_models.card import DEFAULT_POINT
from beatline_models.compact_svm import CompactSVM
from beatline_models.export import export
from beatline_models.hierarchy import Hierarchy
from beatline_models.inference import from_bytes
from beatline_models.machine import Matrix
from beatline_models.second_look import SecondLook
from beatline_models.stages import CLASSES, STAGES, decide
from beatline_models.thresholds import best_thresholds

from . import resting_beats, second_look
from .examples import Examples, find_examples, label_beats
from .job import Job, Trained
from .noise import noise_for
from .second_look import Calls
from .variants import variants
from .wearable_data import diagnosed_strips, hand_held_strips

_FEWEST_BEATS = 5  # in a record
_TAIL = 0.01
_FULL_COUNT = 800  # a record's ectopic beats past this count by their root, lest one patient rule
_FUSION_WEIGHT = 0.5  # half of a fusion beat is normal, and it must not drag normal beats along
_RESTING_WEIGHTS = 6.0, 3.0  # of an ectopic beat in a resting ECG, and of another

_VENTRICULAR_FEATURES = """
    rr early early_for_last shortening pause compensation after_normal run early_share irregularity
    p_likeness p_size_gap t_mismatch t_likeness t_size_gap t_share discordance
    mismatch bluntness size_gap core_distance tail_gap prominence evidence template_distance
    template_count template_pause template_p_match template_persistence template_width_gap
    template_prominence template_mismatch template_t_mismatch template_t_size_gap
    template_p_size_gap template_size_gap template_tail_gap template_discordance
    template_compensation template_early early_before pair trend
    beat_count normal_count usual_distance recent_distance ripple_before ripple_gap hiss_before
    hiss_gap baseline_step points points_before points_after aligned_likeness likeness_after
    bare_p_match bare_p_best_match bare_p_size_gap bare_p_deviation bare_p_mismatch bare_p_likeness
    ectopic_p_match template_bare_p_match t_residue_gap t_residue_before usual_bare_p_likeness
"""
_ATRIAL_FEATURES = """
    rr early early_for_mean early_for_last shortening pause compensation after_normal run
    early_share irregularity jitter recent_change novelty usual_novelty
    p_match p_match_to_last p_run_match p_mismatch p_likeness p_constancy t_mismatch mismatch noise
    template_count early_before pair trend beat_count ripple_gap hiss_before hiss_gap
    points points_before points_after recent_points rival_before likeness_after
    bare_p_match bare_p_best_match bare_p_slide bare_p_size_gap bare_p_deviation bare_p_mismatch
    bare_p_likeness bare_p_match_to_last ectopic_p_match t_residue_before usual_bare_p_likeness
"""
_FUSION_FEATURES = """
    early early_for_last shortening pause p_match p_mismatch t_mismatch t_size_gap
    mismatch bluntness core_distance template_distance template_p_match template_width_gap
    template_early bare_p_match bare_p_best_match bare_p_slide
"""
_STAGE_FEATURES = [n.split() for n in (_VENTRICULAR_FEATURES, _ATRIAL_FEATURES, _FUSION_FEATURES)]
_NAMES = list(features.NAMES)  # the second look takes them all
_STEPS = 8000  # of descent, for the SVM that matters most
# Under the cuts with the best F1, for each stage. The second look and AF take back many S calls.
_LENIENCE = 0.1, 0.1, 0.0


def _untrained(seed: int) -> Hierarchy:
    first, atrial, fusion = ([_NAMES.index(name) for name in used] for used in _STAGE_FEATURES)
    svms = [
        CompactSVM(
            first, vectors=32, dimensions=10, smoothness=2e-3, blur=0.4, steps=_STEPS, seed=seed
        ),
        CompactSVM(atrial, vectors=32, dimensions=10, smoothness=2.5e-3, blur=0.12, seed=seed),
        CompactSVM(fusion, vectors=8, dimensions=4, smoothness=1e-2, blur=0.3, seed=seed),
    ]
    return Hierarchy(svms, emphases=(1.2, 2.5, 1), tail=_TAIL)


@dataclass(frozen=True)
class _Patient:
    original: Examples
    # The usable beats of all variants.
    features: NDArray[np.int16]
    labels: NDArray[np.str_]
    weights: Floats

    @classmethod
    def of(cls, found: Sequence[Examples], weights: Floats) -> "_Patient":
        usable = np.concatenate([examples.usable for examples in found])
        matrix = np.concatenate([examples.features for examples in found])
        truths = np.concatenate([examples.truths for examples in found])
        labels = np.where(truths == NO_BEAT, "N", truths)  # a false beat does least harm as N
        return cls(found[0], matrix[usable], labels[usable], weights[usable])


def train(job: Job) -> Trained:
    patients = _read_patients(job)
    job.warn_of_rare_classes(np.concatenate([patient.original.truths for patient in patients]))
    learnt = patients + _read_resting(job)
    held_out, final = job.fit_folds(_fit, learnt)
    folds = len(held_out)
    unseen = [held_out[index % folds] if folds else final for index in range(len(patients))]
    cuts = _best_thresholds(patients, unseen) if folds else np.zeros(len(STAGES))
    models: list[Hierarchy] | list[SecondLook] = [*held_out, final]
    if job.shipped:  # on a few patients alone, a second look learns to doubt all others
        cuts = cuts - _LENIENCE
        models = _add_second_looks(job, learnt, [*held_out, final], cuts)
        cuts = np.append(cuts, second_look.THRESHOLDS)

    thresholds, tables = cuts.round(2).tolist(), []
    if folds:
        scores = [_scores(models[i % folds], p.original.features) for i, p in enumerate(patients)]
        tables = _tables(job, patients, [decide(rows, thresholds) for rows in scores], folds)
    looks = [second_look.untrained(len(_NAMES), job.seed)] * (len(cuts) - len(STAGES))
    card = job.card(
        SVM,
        features.VERSION,
        _NAMES,
        {DEFAULT_POINT: thresholds},
        {table.title: table.rows[-1] for table in tables},
        (part for p in learnt for part in (p.features, p.labels, p.weights)),
        {"svms": [svm.settings() for svm in (*final.svms, *looks)], "emphases": final.emphases},
    )
    beats = np.concatenate([patient.features for patient in patients]).astype(np.float32)
    if job.shipped:
        plans = [job.plan.with_model(from_bytes(export(m, card, beats), SVM)) for m in models[:-1]]
        tables.append(_resting_table(job, plans, len(patients)))
    return Trained(export(models[-1], card, beats), tables)


def _read_patients(job: Job) -> list[_Patient]:
    noises = noise_for(job)

    def read(index: int) -> _Patient:
        leads = job.read_leads(job.records[index])
        random = np.random.default_rng([job.seed, index])
        made = variants(leads, noises, random, worn=job.shipped)
        found = [(find_examples(variant.recording, job.plan), variant) for variant in made]
        _check_labelled(job.records[index], found[0][0])
        truths = np.concatenate([examples.truths for examples, _ in found])
        sizes = [len(examples.truths) for examples, _ in found]
        weights = np.repeat([variant.weight for _, variant in found], sizes)
        scripted = np.repeat([variant.scripted for _, variant in found], sizes)
        for part in (scripted, ~scripted):
            weights[part] *= _class_weights(truths[part])
        return _Patient.of([examples for examples, _ in found], weights)

    return job.each("Finding beats", read, range(len(job.records)))


def _read_resting(job: Job) -> list[_Patient]:
    def read(leads: Sequence[tuple[diagnoses.Diagnosed, Recording]]) -> _Patient:
        labelled = resting_beats.label_leads(leads[0][0], [ecg for _, ecg in leads], job.plan)
        found = [find_examples(one, job.plan) for one in labelled]
        truths = np.concatenate([one.truths for one in found])
        return _Patient.of(found, np.where(np.isin(truths, ["S", "V"]), *_RESTING_WEIGHTS))

    strips = zip(*(diagnosed_strips(job, lead) for lead in resting_beats.LEADS), strict=True)
    return job.each("Finding beats", read, list(strips))


def _resting_table(job: Job, plans: Sequence[Plan], first: int) -> Table:
    """`first` is the place of the first ECG among all that were put into folds."""
    strips, calls = diagnosed_strips(job, diagnoses.LEAD), []
    for index, (_, ecg) in enumerate(strips, first):
        calls.append(diagnoses.called(label_beats(ecg, plans[index % len(plans)])))
    subject = f"lead {diagnoses.LEAD}, {len(plans)}-fold by record"
    return diagnoses.diagnosis_table(subject, [one for one, _ in strips], calls, ("pvc", "pac"))


def _check_labelled(record: str, examples: Examples) -> None:
    count = np.isin(examples.truths[examples.readable], list(CLASSES)).sum()
    if count < _FEWEST_BEATS:
        raise BeatlineError(
            f"only {count} beats in {record} match an annotation of class N, S, V or F, and "
            f"training needs {_FEWEST_BEATS}: check --lead, or leave the record out"
        )


def _class_weights(truths: NDArray[np.str_]) -> Floats:
    weights = np.where(truths == "F", _FUSION_WEIGHT, 1.0)
    for label in ("S", "V", "F", NO_BEAT):
        members = truths == label
        weights[members] *= min(1, np.sqrt(_FULL_COUNT / max(members.sum(), 1)))
    return weights


def _fit(patients: Sequence[_Patient], seed: int) -> Hierarchy:
    return _untrained(seed).fit(
        np.concatenate([patient.features for patient in patients]).astype(np.float32),
        np.concatenate([patient.labels for patient in patients]),
        np.concatenate([patient.weights for patient in patients]),
    )


def _scores(model: Hierarchy | SecondLook, beats: NDArray[np.int16]) -> Matrix:
    if not len(beats):  # as in a strip that is all noise; scikit-learn refuses that
        return np.empty((0, len(STAGES)))
    return model.decision_function(beats.astype(np.float32))


def _add_second_looks(
    job: Job, patients: Sequence[_Patient], models: Sequence[Hierarchy], cuts: Floats
) -> list[SecondLook]:
    """`models` has one for each fold, and then that for all."""
    folds, strips = len(models) - 1, _strip_calls(job, models[-1], cuts)
    calls = [
        Calls(p.features, _scores(models[index % folds], p.features) - cuts, p.labels, p.weights)
        for index, p in enumerate(patients)
    ]

    def fit(fold: int) -> SecondLook:
        others = [one for index, one in enumerate(calls + strips) if index % folds != fold]
        return second_look.fit(models[fold], others, job.seed)

    return job.each("Second look", fit, range(len(models)))


def _strip_calls(job: Job, model: Hierarchy, cuts: Floats) -> list[Calls]:
    strips = hand_held_strips(job)
    found = job.each("Finding beats", lambda pair: find_examples(pair[1], job.plan), strips)
    beats = [examples.features[examples.readable] for examples in found]
    return [
        Calls(rows, _scores(model, rows) - cuts, np.full(len(rows), strip.rhythm))
        for rows, (strip, _) in zip(beats, strips, strict=True)
    ]


def _best_thresholds(patients: Sequence[_Patient], models: Sequence[Hierarchy]) -> Floats:
    originals = [patient.original for patient in patients]
    scores = [_scores(model, one.features) for model, one in zip(models, originals, strict=True)]
    usable = np.concatenate([examples.usable for examples in originals])
    truths = np.concatenate([examples.truths for examples in originals])
    return np.array(best_thresholds(np.concatenate(scores)[usable], truths[usable]))


def _tables(
    job: Job, patients: Sequence[_Patient], classes: Sequence[NDArray[np.intp]], folds: int
) -> list[Table]:
    """One for each database."""
    databases: dict[str, dict[str, Confusion]] = {}
    for name, patient, calls in zip(job.records, patients, classes, strict=True):
        scores = databases.setdefault(short_name(name).rpartition("/")[0], {})
        scores[name] = patient.original.score(calls, job.start)
    return [
        beat_table(scores, job.start, f"{database or 'Records'}, {folds}-fold by record")
        for database, scores in databases.items()
    ]
