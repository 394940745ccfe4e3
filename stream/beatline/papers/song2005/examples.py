"""The waves that Song's own detector finds in annotated records, each with its true class."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beatline.engine.resampling import Floats
from beatline.engine.scaling import GAINS
from beatline.errors import BeatlineError
from beatline.evaluation.beats import Tally, compare, pair
from beatline.evaluation.spans import reference_spans
from beatline.sources.files.annotations import Annotations
from beatline.training.job import Job

from .method import APC, NSR, OTHER, PVC, SONG, VF
from .stream import Frames
from .wavelets import RATE

KINDS = {"N": NSR, "S": APC, "V": PVC, "F": OTHER, "Q": OTHER}

_ESCAPES = "ej"  # they are not premature, so they are no APC
_MOST = {VF: 7175, OTHER: 82}  # waves, as many as the paper has
_VF_ALONE = "cudb/", "vfdb/"  # where these have beats, each is labelled normal
_UNKNOWN = -1

Kinds = NDArray[np.intp]
Chosen = NDArray[np.bool_]


class LabelledWaves(NamedTuple):
    """Of one record."""

    times: Floats
    features: Floats
    kinds: Kinds
    detection: Tally


@dataclass(frozen=True)
class Examples:
    """In the order of their records and their times."""

    times: Floats
    features: Floats
    kinds: Kinds
    records: Kinds

    @classmethod
    def of(cls, records: Sequence[LabelledWaves], seed: int) -> "Examples":
        times, features, kinds, _ = zip(*records, strict=True)
        numbers = np.repeat(np.arange(len(records)), [len(part) for part in kinds])
        kind = np.concatenate(kinds)
        kept = ~np.isin(kind, [_UNKNOWN, *_MOST])
        for limited, most in _MOST.items():
            kept |= draw(kind == limited, most, seed)
        if len(set(kind[kept])) < 2:
            raise BeatlineError(f"training {SONG} needs annotated beats of two classes or more")
        return cls(
            np.concatenate(times)[kept], np.concatenate(features)[kept], kind[kept], numbers[kept]
        )


def read_waves(job: Job, names: Sequence[str]) -> list[LabelledWaves]:
    return job.each("Reading", lambda name: _read(job, name), names)


def _read(job: Job, name: str) -> LabelledWaves:
    recording = job.read(name, job.lead, normal=_ESCAPES)
    if recording.units not in GAINS:
        raise BeatlineError(f"{SONG} reads amplitudes, and {name} is not in mV, uV or V")
    frames, reference = Frames(recording.fs, recording.units), recording.reference
    waves = [*frames.feed(recording.signal), *frames.finish()]
    times = np.concatenate([part.positions for part in waves]) / RATE
    samples = np.rint(times * recording.fs).astype(int).tolist()
    found = Annotations(recording.fs, samples, ["N"] * len(samples))
    kinds = np.full(len(times), _UNKNOWN)
    if not name.startswith(_VF_ALONE):
        for truth, call in pair(reference, found):
            if truth is not None and call is not None:
                kinds[call] = KINDS[reference.labels[truth]]
    kinds[reference_spans(reference, "vf", recording.seconds).touch(times, times)] = VF
    features = np.concatenate([part.features for part in waves])
    return LabelledWaves(times, features, kinds, compare(reference, found, 0).qrs)


def draw(among: Chosen, count: int, seed: int) -> Chosen:
    chosen = np.zeros(len(among), bool)
    chosen[np.random.default_rng(seed).permutation(np.flatnonzero(among))[:count]] = True
    return chosen
