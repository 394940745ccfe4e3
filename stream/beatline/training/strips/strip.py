"""A stretch of ECG with its beats."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from beatline.core.base.units import RATE, samples
from beatline.engine.resampling import Floats, Resampler
from beatline.evaluation.records import Recording


@dataclass(frozen=True)
class Strip:
    """At the core's rate. Its beats are all marked wherever it is `known`."""

    leads: Floats  # a row for each
    beats: NDArray[np.int64]
    is_pvc: NDArray[np.bool_]
    known: NDArray[np.bool_]
    marks: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))  # of pulses

    @classmethod
    def of(cls, leads: Sequence[Recording]) -> "Strip":
        reference = leads[0].reference
        signals = np.nan_to_num([Resampler(one.fs, RATE).process(one.signal) for one in leads])
        known, step = np.ones(signals.shape[1], bool), RATE / reference.fs
        for start, end in reference.fibrillation + reference.rhythms.get("NOISE", []):
            known[max(round(start * step), 0) : round(end * step)] = False
        beats = np.rint(np.array(reference.samples) * step).astype(int)
        return cls(signals, beats, np.array(reference.labels) == "V", known)

    def then(self, other: "Strip") -> "Strip":
        start = len(self.known)
        return Strip(
            np.hstack([self.leads, other.leads]),
            np.append(self.beats, other.beats + start),
            np.append(self.is_pvc, other.is_pvc),
            np.append(self.known, other.known),
            np.append(self.marks, other.marks + start),
        )

    @property
    def height(self) -> float:
        """Of the usual beat in the first lead, from top to bottom."""
        beats = self.beats if self.is_pvc.all() else self.beats[~self.is_pvc]
        around = beats[:, None] + np.arange(-samples(0.06), samples(0.06))
        heights = np.ptp(self.leads[0].take(around, mode="clip"), axis=1)
        return max(float(np.median(heights)) if len(beats) else 1.0, 1e-3)
