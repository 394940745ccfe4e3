"""Run a detector over annotated records, and score each."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from beatline.analysis.spans import called_spans
from beatline.engine.columns import Beats
from beatline.engine.models import AF
from beatline.engine.plan import Plan
from beatline.errors import BeatlineError
from beatline.sources.files.annotations import Annotations, read_annotations
from beatline.sources.files.physionet import find_record
from beatline.sources.files.wfdb_header import read_header
from beatline.sources.files.wfdb_record import open_record
from beatline.sources.source import Notify, Options, read_whole

from .beats import LEARNING_PERIOD, Confusion, compare
from .episodes import EpisodeScore, score_episodes
from .intervals import score_af
from .parallel import on_every_core
from .runs import compare_runs
from .unread import Unread
from .variability import HrvScore

REFERENCE = "atr"
_DETECTED = "qrs"  # the beats of a record whose reference has rhythms alone


@dataclass(frozen=True)
class Trial:
    """What is scored, and from when."""

    plan: Plan
    lead: str | None = None
    start: float = LEARNING_PERIOD
    stored: str | None = None  # a pattern for another detector's files, such as out/{}.qrs
    intervals: bool = False  # whether to tell AF from the record's beats, and not its signal


@dataclass(frozen=True)
class Score:
    """A part is None where the record or the detector has nothing for it."""

    beats: Confusion | None = None
    runs: Counter[tuple[str, str]] | None = None
    episodes: EpisodeScore | None = None
    af_from_intervals: EpisodeScore | None = None
    unread: Unread | None = None
    hrv: HrvScore | None = None


@dataclass(frozen=True)
class Recording:
    """One lead, with its reference."""

    signal: NDArray[np.float64]
    fs: float
    units: str
    reference: Annotations

    @property
    def seconds(self) -> float:
        return len(self.signal) / self.fs

    def excerpt(self, start: float, seconds: float) -> "Recording":
        first, length = max(round(start * self.fs), 0), round(seconds * self.fs)
        reference = self.reference.excerpt(first, length)
        return replace(self, signal=self.signal[first : first + length], reference=reference)


def read_recording(name: str, lead: str | None, notify: Notify, normal: str = "") -> Recording:
    record = find_record(name, notify, REFERENCE)
    source = open_record(record, Options(lead=lead))
    reference = read_annotations(record, REFERENCE, source.fs, normal)
    return Recording(read_whole(source), source.fs, source.units, reference)


def read_intervals(name: str, notify: Notify, normal: str = "") -> Annotations:
    """The reference of a record, with beats in any case, and without reading its signal."""
    record = find_record(name, notify, REFERENCE, signals=False)
    reference = read_annotations(record, REFERENCE, read_header(record).fs, normal)
    if not reference.samples:
        find_record(name, notify, _DETECTED, signals=False)
        detected = read_annotations(record, _DETECTED, reference.fs)
        reference.samples.extend(detected.samples)
        reference.labels.extend(detected.labels)
    return reference


def as_annotations(beats: Beats, fs: float) -> Annotations:
    return Annotations(fs, np.rint(beats.time * fs).astype(int).tolist(), beats.label.tolist())


def score_records(names: Sequence[str], trial: Trial, notify: Notify) -> Iterator[Score]:
    return on_every_core(lambda name: score_record(name, trial, notify), names)


def score_record(name: str, trial: Trial, notify: Notify) -> Score:
    record = find_record(name, notify, REFERENCE, signals=not (trial.intervals or trial.stored))
    if trial.stored:
        return _score_stored(record, trial.stored, trial.start)
    if trial.intervals or _has_intervals_alone(record):
        if AF not in trial.plan.models:
            raise BeatlineError(
                "this detector does not tell AF, which is all that RR intervals score"
            )
        reference = read_intervals(name, notify)
        return Score(af_from_intervals=score_af(reference, trial.plan.models[AF], trial.start))
    return score_recording(read_recording(name, trial.lead, notify), trial.plan, trial.start)


def _has_intervals_alone(record: Path) -> bool:
    """A signal file that is missing from any other kind of record is an error."""
    header = read_header(record)
    return (
        not header.has_signals and "AFIB" in read_annotations(record, REFERENCE, header.fs).rhythms
    )


def score_recording(recording: Recording, plan: Plan, start: float) -> Score:
    result = plan.analyze(recording.signal, recording.fs, recording.units)
    reference, found = recording.reference, as_annotations(result.beats, recording.fs)
    found.fibrillation.extend(
        (round(first * recording.fs), round(last * recording.fs))
        for first, last in called_spans(result.episodes, "vf")
    )
    episodes = None
    if plan.has_episodes:
        episodes = score_episodes(reference, result.episodes, recording.seconds, start)
    unread = Unread.of(result, recording.seconds, start) if plan.has_rhythm else None
    if not reference.samples:
        return Score(episodes=episodes, unread=unread)
    hrv = HrvScore.of(reference, result, recording.seconds) if plan.has_rhythm else None
    return Score(*_score_beats(reference, found, start), episodes, unread=unread, hrv=hrv)


def _score_stored(record: Path, pattern: str, start: float) -> Score:
    fs = read_header(record).fs
    path = Path(pattern.replace("{}", record.name))
    if not path.suffix:
        raise BeatlineError(f"{path} needs an extension to name the annotator, such as .qrs")
    reference = read_annotations(record, REFERENCE, fs)
    found = read_annotations(path.with_suffix(""), path.suffix[1:], fs)
    return Score(*_score_beats(reference, found, start))


def _score_beats(
    reference: Annotations, found: Annotations, start: float
) -> tuple[Confusion, Counter[tuple[str, str]]]:
    """As in bxb, the beats inside a VF that the detector declares are dropped."""
    kept = [i for i, sample in enumerate(found.samples) if not found.in_fibrillation(sample)]
    samples, labels = [found.samples[i] for i in kept], [found.labels[i] for i in kept]
    found = replace(found, samples=samples, labels=labels)
    return compare(reference, found, start), compare_runs(reference, found, start)
