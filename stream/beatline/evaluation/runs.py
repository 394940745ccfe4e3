"""Couplets and runs of ventricular beats, by the rules of WFDB's rxr."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from beatline.analysis.spans import Spans
from beatline.sources.files.annotations import Annotations

from .beats import MATCH_WINDOW

KINDS = {"couplet": 2, "short": 3, "long": 6}  # the fewest beats of each
_LONG = KINDS["long"]
_VENTRICULAR, _OTHER, _VF_START, _VF_END = "V", "N", "[", "]"


class _Run(NamedTuple):
    first: int
    last: int
    length: int


def compare_runs(
    reference: Annotations, test: Annotations, start: float
) -> Counter[tuple[str, str]]:
    """Counts by (kind, one of "reference", "found", "test" and "true")."""
    counts: Counter[tuple[str, str]] = Counter()
    window, truths, calls = round(MATCH_WINDOW * reference.fs), _Marks(reference), _Marks(test)
    passes = (truths, calls, "reference", "found"), (calls, truths, "test", "true")
    for one, other, total, matched in passes:
        for run in one.runs(round(start * reference.fs)):
            if run.length >= KINDS["couplet"]:
                kind = max((k for k in KINDS if run.length >= KINDS[k]), key=KINDS.__getitem__)
                counts[kind, total] += 1
                longest = other.longest_run(run.first - window, run.last + window)
                counts[kind, matched] += longest >= KINDS[kind]
    return counts


class _Marks:
    """Beats and the edges of VF in one sequence. Unreadable signal ends a run as a beat does."""

    def __init__(self, annotations: Annotations) -> None:
        rhythms = annotations.rhythms
        noted = [span for name in rhythms if name.startswith("VF") for span in rhythms[name]]
        self._fibrillation = Spans.of(annotations.fibrillation or noted)
        marks = [(round(first), _VF_START) for first, _ in self._fibrillation]
        marks += [(round(last), _VF_END) for _, last in self._fibrillation]
        marks += [(first, _OTHER) for first, _ in rhythms.get("NOISE", [])]
        marks += [
            (sample, _VENTRICULAR if label in "VF" else _OTHER)
            for sample, label in zip(annotations.samples, annotations.labels, strict=True)
        ]
        marks.sort(key=lambda mark: mark[0])
        self._samples, self._kinds = [sample for sample, _ in marks], [kind for _, kind in marks]

    def runs(self, start: int) -> Iterator[_Run]:
        """Of one that straddles the start, the part after it.

        VF is a long run, and takes in the beats after it. But beats that lead into it keep their
        own count: that is what rxr does, and what published figures rest on.
        """
        first = bisect_left(self._samples, start)
        marks = list(zip(self._samples[first:], self._kinds[first:], strict=True))
        edges = [kind for kind in self._kinds[:first] if kind in (_VF_START, _VF_END)]
        marks[:0] = [(start, _VF_START)] * (edges[-1:] == [_VF_START])
        for is_other, group in groupby(marks, lambda mark: mark[1] == _OTHER):
            samples, kinds = zip(*group, strict=True)
            if not is_other:
                length = _LONG if kinds[0] == _VF_START else kinds.count(_VENTRICULAR)
                yield _Run(samples[0], samples[-1], length)

    def longest_run(self, first: int, last: int) -> int:
        if self._fibrillation.touch(first + 1, last):
            return _LONG
        kinds = self._kinds[bisect_left(self._samples, first) : bisect_right(self._samples, last)]
        return max(run.count(_VENTRICULAR) for run in "".join(kinds).split(_OTHER))
