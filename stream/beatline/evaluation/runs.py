"""Couplets and runs of ventricular beats, by the rules of WFDB's rxr."""

from bisect import bisect_left, bisect_right
from collections import Counter
from itertools import groupby
from typing import NamedTuple

from beatline.sources.files.annotations import Annotations

from .beats import MATCH_WINDOW
from .spans import Spans

KINDS = {"couplet": 2, "short": 3, "long": 6}  # the fewest beats of each
_LONG = KINDS["long"]


class _Run(NamedTuple):
    first: int
    last: int
    length: int


def compare_runs(
    reference: Annotations, test: Annotations, start: float
) -> Counter[tuple[str, str]]:
    """Counts by (kind, one of "reference", "found", "test" and "true")."""
    counts: Counter[tuple[str, str]] = Counter()
    window = round(MATCH_WINDOW * reference.fs)
    passes = (reference, test, "reference", "found"), (test, reference, "test", "true")
    for one, other, total, matched in passes:
        beats = _Beats(other)
        for run in _runs(one):
            if run.length >= KINDS["couplet"] and run.first >= start * reference.fs:
                kind = max((k for k in KINDS if run.length >= KINDS[k]), key=KINDS.__getitem__)
                counts[kind, total] += 1
                longest = beats.longest_run(run.first - window, run.last + window)
                counts[kind, matched] += longest >= KINDS[kind]
    return counts


def _runs(annotations: Annotations) -> list[_Run]:
    """Fibrillation counts as a long run, and joins those that lead into it and out of it."""
    items = [
        (sample, sample, int(label in "VF"))
        for sample, label in zip(annotations.samples, annotations.labels, strict=True)
    ] + [(first, last, _LONG) for first, last in annotations.fibrillation]
    groups = (list(group) for is_run, group in groupby(sorted(items), lambda i: i[2] > 0) if is_run)
    return [
        _Run(group[0][0], max(item[1] for item in group), sum(item[2] for item in group))
        for group in groups
    ]


class _Beats:
    def __init__(self, annotations: Annotations) -> None:
        self._annotations = annotations
        self._fibrillation = Spans.of(annotations.fibrillation)

    def longest_run(self, first: int, last: int) -> int:
        if self._fibrillation.touch(first, last):
            return _LONG
        samples = self._annotations.samples
        labels = self._annotations.labels[bisect_left(samples, first) : bisect_right(samples, last)]
        groups = groupby(labels, lambda label: label in "VF")
        return max((len(list(group)) for is_run, group in groups if is_run), default=0)
