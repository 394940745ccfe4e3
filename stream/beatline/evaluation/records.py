"""Run a detector over annotated records, and score each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .._annotations import Annotations, read_annotations
from .._parallel import on_every_core
from .._settings import check_rate
from ..detector import analyze
from ..errors import BeatlineError
from ..results import Beats
from ..sources.physionet import find_record
from ..sources.source import Notify, Options
from ..sources.wfdb_record import open_record, read_whole
from .beats import LEARNING_PERIOD, Confusion, compare

REFERENCE = "atr"


@dataclass(frozen=True)
class Trial:
    """What is scored, and from when."""

    method: str = "default"
    classifier: str | None = None
    model: Path | None = None
    lead: str | None = None
    start: float = LEARNING_PERIOD
    stored: str | None = None  # a pattern for another detector's files, such as out/{}.qrs


@dataclass(frozen=True)
class Recording:
    """One lead, with its reference beats."""

    signal: NDArray[np.float64]
    fs: float
    units: str
    reference: Annotations


def read_recording(name: str, lead: str | None, notify: Notify, normal: str = "") -> Recording:
    record = find_record(name, notify, REFERENCE)
    source = open_record(record, Options(lead=lead))
    try:
        check_rate(source.fs)
    except BeatlineError as error:
        raise BeatlineError(f"{name}: {error}") from None
    reference = read_annotations(record, REFERENCE, source.fs, normal)
    return Recording(read_whole(source), source.fs, source.units, reference)


def as_annotations(beats: Beats, fs: float) -> Annotations:
    return Annotations(fs, np.rint(beats.time * fs).astype(int).tolist(), beats.label.tolist())


def score_records(names: Sequence[str], trial: Trial, notify: Notify) -> Iterator[Confusion]:
    return on_every_core(lambda name: score_record(name, trial, notify), names)


def score_record(name: str, trial: Trial, notify: Notify) -> Confusion:
    if trial.stored:
        return _score_stored(find_record(name, notify, REFERENCE), trial.stored, trial.start)
    recording = read_recording(name, trial.lead, notify)
    beats = analyze(
        recording.signal,
        recording.fs,
        recording.units,
        method=trial.method,
        classifier=trial.classifier,
        model=trial.model,
    ).beats
    return compare(recording.reference, as_annotations(beats, recording.fs), trial.start)


def _score_stored(record: Path, pattern: str, start: float) -> Confusion:
    fs = open_record(record, Options()).fs
    path = Path(pattern.replace("{}", record.name))
    if not path.suffix:
        raise BeatlineError(f"{path} needs an extension to name the annotator, such as .qrs")
    reference = read_annotations(record, REFERENCE, fs)
    return compare(reference, read_annotations(path.with_suffix(""), path.suffix[1:], fs), start)
