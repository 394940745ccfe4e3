"""The ECG that is measured on."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from beatline.cli.console import notify
from beatline.core.base.units import RATE
from beatline.engine.resampling import Resampler
from beatline.evaluation.datasets import expand
from beatline.evaluation.records import read_recording
from beatline.sources.files.annotations import Annotations
from beatline_sim.patient import synthesize

_SECONDS, _OWN_RATE, _PATTERN = 1800, 360, "NNNNNNNVNNNNNNNS"  # of the synthetic patient


@dataclass(frozen=True)
class Recording:
    signal: NDArray[np.float64]  # mV at 200 Hz
    reference: Annotations
    original: tuple[NDArray[np.float64], float]  # the signal as recorded, and its rate


def as_beats(samples: ArrayLike) -> Annotations:
    whole = np.rint(samples).astype(int).tolist()
    return Annotations(RATE, whole, ["N"] * len(whole))


def synthetic() -> Recording:
    patient = synthesize(_SECONDS, _OWN_RATE, pattern=_PATTERN)
    return Recording(
        Resampler(_OWN_RATE, RATE).process(patient.signal),
        as_beats([beat.time * RATE for beat in patient.beats]),
        (patient.signal, _OWN_RATE),
    )


def load(names: list[str]) -> list[Recording]:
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
