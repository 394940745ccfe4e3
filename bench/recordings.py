"""The ECG that is measured on."""

import os
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from beatline.cli.console import notify
from beatline.core.base.units import RATE
from beatline.engine.resampling import Resampler
from beatline.evaluation.datasets import expand
from beatline.evaluation.records import read_recording
from beatline.sources.files.annotations import Annotations


@dataclass(frozen=True)
class Recording:
    signal: NDArray[np.float64]  # mV at 200 Hz
    reference: Annotations
    original: tuple[NDArray[np.float64], float]  # the signal as recorded, and its rate


def load(names: list[str]) -> list[Recording]:
    if not os.environ.get("BEATLINE_DATA"):
        notify("BEATLINE_DATA is not set, so records come from the cache or from PhysioNet")
    return [_load(name) for name in expand(names, notify)]


def _load(name: str) -> Recording:
    source = read_recording(name, None, notify)
    labels = source.reference
    scale = RATE / source.fs
    return Recording(
        Resampler(source.fs, RATE).process(source.signal),
        Annotations(
            RATE,
            [round(sample * scale) for sample in labels.samples],
            labels.labels,
            [(round(start * scale), round(end * scale)) for start, end in labels.fibrillation],
        ),
        (np.ascontiguousarray(source.signal), source.fs),
    )
