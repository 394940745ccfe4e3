"""The episodes of a reference, in seconds."""

import numpy as np

from beatline.analysis.spans import Spans
from beatline.sources.files.annotations import Annotations

ASYSTOLE = 4.0  # seconds without a reference beat
_FIBRILLATION = "VF", "VFIB", "VFL"
_NOTES = {"vt": "VT", "af": "AFIB", "flutter": "AFL", "noise": "NOISE"}


def reference_spans(reference: Annotations, name: str, seconds: float) -> Spans:
    """`name` is vf, vt, af, flutter, asystole or noise. `seconds` is the record's length."""

    def noted(*names: str) -> list[tuple[int, int]]:
        return [span for name in names for span in reference.rhythms.get(name, [])]

    fibrillation = reference.fibrillation or noted(*_FIBRILLATION)
    if name == "asystole":
        excused = Spans.of(fibrillation + noted("NOISE"))
        beats = np.array(reference.samples)
        long = np.flatnonzero(np.diff(beats) >= ASYSTOLE * reference.fs)
        gaps = zip(beats[long].tolist(), beats[long + 1].tolist(), strict=True)
        samples = noted("ASYS") + [gap for gap in gaps if not excused.touch(*gap)]
    else:
        samples = fibrillation if name == "vf" else noted(_NOTES[name])
    spans = Spans.of((start / reference.fs, end / reference.fs) for start, end in samples)
    return spans.within(0, seconds)


def first_rhythm(reference: Annotations) -> float:
    """Seconds before which nobody said what the rhythm was."""
    starts = (spans[0][0] for name, spans in reference.rhythms.items() if name != "NOISE")
    return min(starts, default=0) / reference.fs
