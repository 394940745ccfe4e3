"""Train Song and others' (2005) classifier, on the waves that their own detector finds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from beatline.engine.models import SONG
from beatline.engine.resampling import Floats
from beatline.engine.scaling import GAINS
from beatline.errors import BeatlineError
from beatline.evaluation.beats import Tally, compare, pair
from beatline.evaluation.datasets import DS1
from beatline.evaluation.records import read_recording
from beatline.evaluation.spans import reference_spans
from beatline.evaluation.tables import Cell, Table, two_way_cells
from beatline.sources.files.annotations import Annotations
from beatline.training.job import Job, Trained
from beatline_models.card import DEFAULT_POINT, Card
from beatline_models.export import export
from beatline_models.one_against_all import OneAgainstAll
from beatline_models.reduction import fit_reduction
from beatline_models.validation import held_out

from .method import APC, CLASSES, LONGEST_BURST, NAMES, NSR, OTHER, PVC, RATE, VERSION, VF
from .stream import Frames

# The paper takes ten with VF from each, and does not say which. Six of our vfdb records have VF.
VF_RECORDS = (
    *(f"cudb/cu{number:02}" for number in (1, 3, 5, 6, 7, 9, 10, 11, 13, 15)),
    *(f"vfdb/{number}" for number in (418, 419, 424, 426, 430, 609)),
)
RECORDS = DS1 + VF_RECORDS

COST, SIGMA, DIMENSIONS, SVM_WAVES = 10.0, 1.0, 4, 4135  # the paper's
FOLDS = 5
SVT, VT = len(CLASSES), len(CLASSES) + 1
RHYTHMS = {"NSR": NSR, "APC": APC, "SVT": SVT, "PVC": PVC, "VT": VT, "VF": VF}

_VF_WAVES = 7175  # as many as the paper has
_KINDS = {"N": NSR, "S": APC, "V": PVC, "F": OTHER, "Q": OTHER}
_UNKNOWN = -1

Kinds = NDArray[np.intp]
Chosen = NDArray[np.bool_]


@dataclass(frozen=True)
class Examples:
    """In the order of their records and their times."""

    features: Floats
    kinds: Kinds
    records: Kinds
    detection: list[Tally]  # for each record


def read_examples(job: Job) -> Examples:
    features, kinds, detection = zip(
        *job.each("Reading", lambda name: _read(job, name), job.records), strict=True
    )
    records = np.repeat(np.arange(len(kinds)), [len(part) for part in kinds])
    kind = np.concatenate(kinds)
    kept = (kind != _UNKNOWN) & (kind != VF) | draw(kind == VF, _VF_WAVES, job.seed)
    if len(set(kind[kept])) < 2:
        raise BeatlineError(f"training {SONG} needs annotated beats of two classes or more")
    return Examples(np.concatenate(features)[kept], kind[kept], records[kept], list(detection))


def _read(job: Job, name: str) -> tuple[Floats, Kinds, Tally]:
    recording = read_recording(name, job.lead, job.notify)
    if recording.units not in GAINS:
        raise BeatlineError(f"{SONG} reads amplitudes, and {name} is not in mV, uV or V")
    frames, reference = Frames(recording.fs, recording.units), recording.reference
    waves = [*frames.feed(recording.signal), *frames.finish()]
    times = np.concatenate([part.positions for part in waves]) / RATE
    samples = np.rint(times * recording.fs).astype(int).tolist()
    found = Annotations(recording.fs, samples, ["N"] * len(samples))
    kinds = np.full(len(times), _UNKNOWN)
    if name not in VF_RECORDS:  # where those have beats, each is labelled normal
        for truth, call in pair(reference, found):
            if truth is not None and call is not None:
                kinds[call] = _KINDS[reference.labels[truth]]
    kinds[reference_spans(reference, "vf", recording.seconds).touch(times, times)] = VF
    features = np.concatenate([part.features for part in waves])
    return features, kinds, compare(reference, found, 0).qrs


def draw(among: Chosen, count: int, seed: int) -> Chosen:
    chosen = np.zeros(len(among), bool)
    chosen[np.random.default_rng(seed).permutation(np.flatnonzero(among))[:count]] = True
    return chosen


def fit_svm(
    features: Floats, kinds: Kinds, reduction: str = "LDA", cost: float = COST, sigma: float = SIGMA
) -> OneAgainstAll:
    reduced = fit_reduction(reduction, features, kinds, DIMENSIONS)
    return OneAgainstAll(reduced, len(CLASSES), cost, sigma).fit(features, kinds)


def by_record(
    examples: Examples,
    fit: Callable[[Floats, Kinds], Callable[[Floats], Kinds]],
    count: int,
    seed: int,
) -> Kinds:
    """Each wave's class, from a model that was trained on `count` waves of other records."""

    def answer(known: Chosen, asked: Chosen) -> Kinds:
        used = draw(known, count, seed)
        if len(set(examples.kinds[used])) < 2:
            return np.full(asked.sum(), examples.kinds[used][0])
        return fit(examples.features[used], examples.kinds[used])(examples.features[asked])

    return held_out(answer, examples.records % FOLDS)


def with_runs(kinds: Kinds, records: Kinds) -> Kinds:
    """The paper's rule: more than three APCs in a row are an SVT, and as many PVCs a VT."""
    rhythms: list[int] = []
    for (kind, _), run in groupby(zip(kinds.tolist(), records.tolist(), strict=True)):
        length = len(list(run))
        rhythms += [
            {APC: SVT, PVC: VT}.get(kind, kind) if length > LONGEST_BURST else kind
        ] * length
    return np.array(rhythms)


def rhythm_cells(truths: Kinds, calls: Kinds) -> dict[str, dict[str, Cell]]:
    return {name: two_way_cells(truths == kind, calls == kind) for name, kind in RHYTHMS.items()}


def train(job: Job) -> Trained:
    examples = read_examples(job)
    tables: Sequence[Table] = []
    if len(set(examples.records % FOLDS)) > 1:
        calls = by_record(examples, lambda x, y: fit_svm(x, y).predict, SVM_WAVES, job.seed)
        cells = rhythm_cells(*(with_runs(k, examples.records) for k in (examples.kinds, calls)))
        rows = [{"rhythm": name} | row for name, row in cells.items()]
        tables = [Table(f"{SONG}, cross-validated by record", rows)]
    points, scores = {DEFAULT_POINT: [0.0] * len(CLASSES)}, {t.title: t.rows for t in tables}
    card = Card(SONG, VERSION, list(NAMES), points, job.labels, job.seed, scores)
    used = draw(np.ones(len(examples.kinds), bool), SVM_WAVES, job.seed)
    final = fit_svm(examples.features[used], examples.kinds[used])
    return Trained(export(final, card, examples.features.astype(np.float32)), list(tables))
