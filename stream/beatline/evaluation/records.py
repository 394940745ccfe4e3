"""Run a detector over annotated records, and score each."""

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._annotations import Annotations, read_annotations
from ..detector import analyze
from ..errors import BeatlineError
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
    lead: str | None = None
    start: float = LEARNING_PERIOD
    stored: str | None = None  # a pattern for another detector's files, such as out/{}.qrs


def score_records(names: Sequence[str], trial: Trial, notify: Notify) -> Iterator[Confusion]:
    """In the order of `names`, on every core: the kernels release the interpreter's lock."""
    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        yield from pool.map(lambda name: score_record(name, trial, notify), names)
    finally:
        pool.shutdown(cancel_futures=True)


def score_record(name: str, trial: Trial, notify: Notify) -> Confusion:
    record = find_record(name, notify, REFERENCE)
    source = open_record(record, Options(lead=trial.lead))
    reference = read_annotations(record, REFERENCE, source.fs)
    if trial.stored:
        path = Path(trial.stored.replace("{}", record.name))
        if not path.suffix:
            raise BeatlineError(f"{path} needs an extension to name the annotator, such as .qrs")
        test = read_annotations(path.with_suffix(""), path.suffix[1:], source.fs)
    else:
        beats = analyze(
            read_whole(source),
            source.fs,
            source.units,
            method=trial.method,
            classifier=trial.classifier,
        ).beats
        samples = np.rint(beats.time * source.fs).astype(int)
        test = Annotations(source.fs, samples.tolist(), beats.label.tolist())
    return compare(reference, test, trial.start)
