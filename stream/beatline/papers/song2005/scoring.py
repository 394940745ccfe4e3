"""The paper's measures: six rhythms, each against all the others, wave by wave."""

from collections.abc import Sequence
from itertools import groupby
from statistics import fmean

import numpy as np

from beatline.analysis.spans import called_spans
from beatline.evaluation.beats import Tally, compare, pair
from beatline.evaluation.records import as_annotations, read_recording
from beatline.evaluation.tables import Cell, percent, two_way_cells
from beatline.papers.comparison import MEASURES
from beatline.sources.files.annotations import Annotations
from beatline.training.job import Job

from .examples import KINDS, Chosen, Examples, Kinds
from .method import APC, CLASSES, LONGEST_BURST, NSR, OTHER, PVC, VF

SVT, VT = len(CLASSES), len(CLASSES) + 1
RHYTHMS = {"NSR": NSR, "APC": APC, "SVT": SVT, "PVC": PVC, "VT": VT, "VF": VF}
AVERAGE = "average"

Figures = dict[str, dict[str, Cell]]  # by rhythm, then by measure


def with_runs(kinds: Kinds, records: Kinds) -> Kinds:
    """The paper's rule: more than three APCs in a row are an SVT, and as many PVCs a VT."""
    rhythms: list[int] = []
    for (kind, _), run in groupby(zip(kinds.tolist(), records.tolist(), strict=True)):
        length = len(list(run))
        rhythms += [
            {APC: SVT, PVC: VT}.get(kind, kind) if length > LONGEST_BURST else kind
        ] * length
    return np.array(rhythms)


def figures(examples: Examples, calls: Kinds, tested: Chosen | slice = slice(None)) -> Figures:
    truths, calls = (with_runs(k, examples.records)[tested] for k in (examples.kinds, calls))
    return {name: two_way_cells(truths == kind, calls == kind) for name, kind in RHYTHMS.items()}


def with_average(rhythms: Figures) -> Figures:
    means = {name: fmean(float(row[name] or 0) for row in rhythms.values()) for name in MEASURES}
    return rhythms | {AVERAGE: dict(means)}


def detection_rate(tallies: Sequence[Tally]) -> float | None:
    """The thesis's: (beats - missed - false) / beats."""
    return percent(sum(t.hits - t.false for t in tallies), sum(t.reference for t in tallies))


def default_detection(job: Job, names: Sequence[str]) -> list[Tally]:
    def score(name: str) -> Tally:
        recording = read_recording(name, job.lead, job.notify)
        beats = job.plan.analyze(recording.signal, recording.fs, recording.units).beats
        return compare(recording.reference, as_annotations(beats, recording.fs), 0).qrs

    return job.each("The default method", score, names)


def default_calls(job: Job, names: Sequence[str], examples: Examples) -> Kinds:
    """VF for a wave in one of its episodes, or else the class of its beat there, if it has one."""

    def call(number: int) -> Kinds:
        recording = read_recording(names[number], job.lead, job.notify)
        found = job.plan.analyze(recording.signal, recording.fs, recording.units)
        times = examples.times[examples.records == number]
        samples = np.rint(times * recording.fs).astype(int).tolist()
        waves = Annotations(recording.fs, samples, ["N"] * len(samples))
        beats, calls = as_annotations(found.beats, recording.fs), np.full(len(times), OTHER)
        for wave, beat in pair(waves, beats):
            if wave is not None and beat is not None:
                calls[wave] = KINDS[beats.labels[beat]]
        calls[called_spans(found.episodes, "vf").touch(times, times)] = VF
        return calls

    return np.concatenate(job.each("The default method", call, range(len(names))))
