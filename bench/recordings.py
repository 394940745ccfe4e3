"""The ECG that is measured on."""

import os
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from beatline._annotations import Annotations, read_annotations
from beatline._resample import Resampler
from beatline.cli.console import notify
from beatline.core.units import RATE
from beatline.evaluation.datasets import expand
from beatline.evaluation.records import REFERENCE
from beatline.sources.physionet import find_record
from beatline.sources.source import Options
from beatline.sources.wfdb_record import open_record, read_whole


@dataclass(frozen=True)
class Recording:
    signal: NDArray[np.float64]  # mV at 200 Hz
    reference: Annotations


def load(names: list[str]) -> list[Recording]:
    if not os.environ.get("BEATLINE_DATA"):
        notify("BEATLINE_DATA is not set, so records come from the cache or from PhysioNet")
    return [_load(name) for name in expand(names, notify)]


def _load(name: str) -> Recording:
    record = find_record(name, notify, REFERENCE)
    source = open_record(record, Options())
    labels = read_annotations(record, REFERENCE, source.fs)
    scale = RATE / source.fs
    return Recording(
        Resampler(source.fs, RATE).process(read_whole(source)),
        Annotations(
            RATE,
            [round(sample * scale) for sample in labels.samples],
            labels.labels,
            [(round(start * scale), round(end * scale)) for start, end in labels.fibrillation],
        ),
    )
