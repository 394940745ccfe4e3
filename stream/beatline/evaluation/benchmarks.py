"""Folders of short records that have a score of their own, and not EC57's."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from beatline.engine.columns import Findings
from beatline.errors import BeatlineError
from beatline.sources.files.physionet import list_records
from beatline.sources.source import Notify

from . import alarms, diagnoses, hard_qrs, strips
from .listings import find_folder, find_listing, read_signal
from .parallel import on_every_core
from .records import Recording, Trial, read_recording
from .tables import Table
from .waves import marked, st_episodes, widths

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_STRIP_SECONDS = 10


@dataclass(frozen=True)
class Scorer:
    trial: Trial
    notify: Notify
    progress: Callable[[Iterable[Any], int, str], Iterable[Any]]

    def analyze(self, recording: Recording) -> Findings:
        return self.trial.plan.analyze(recording.signal, recording.fs, recording.units)

    def each(self, work: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
        return list(self.progress(on_every_core(work, items), len(items), "Scoring"))

    def records(self, folder: Path) -> list[Path]:
        return [Path(name) for name in list_records(str(folder), self.notify)]


Benchmark: TypeAlias = Callable[[Scorer], list[Table]]


def find_benchmark(name: str, trial: Trial) -> Benchmark | None:
    if listing := find_listing(name, alarms.LISTING):
        return partial(_alarms, listing)
    if listing := find_listing(name, strips.LISTING):
        return partial(_strips, listing)
    if listing := find_listing(name, diagnoses.LISTING):
        return partial(_diagnoses, listing)
    folder = find_folder(name)
    # An early start asks for EC57's tables.
    if folder is None or trial.stored or trial.intervals or trial.start < _STRIP_SECONDS:
        return None
    scores = {hard_qrs.DATABASE: _hard_qrs, widths.DATABASE: _widths}
    if trial.plan.has_rhythm:
        scores |= {marked.QT_DATABASE: _qt_database, st_episodes.DATABASE: _st_episodes}
    score = scores.get(folder.resolve().name)
    return score and partial(score, folder)


def _check_monitors(trial: Trial, listing: Path, things: str) -> None:
    if trial.stored or trial.intervals or not trial.plan.has_rhythm:
        raise BeatlineError(f"{listing} lists {things}, and this detector does not raise them")


def _alarms(listing: Path, scorer: Scorer) -> list[Table]:
    _check_monitors(scorer.trial, listing, "alarms")
    listed, trial = alarms.read_alarms(listing), scorer.trial
    raised = scorer.each(lambda alarm: alarms.is_raised(alarm, trial.plan, trial.lead), listed)
    return [alarms.alarm_table(listed, raised)]


def _strips(listing: Path, scorer: Scorer) -> list[Table]:
    def score(strip: strips.Strip) -> strips.Outcome:
        recording = read_signal(strip.record, scorer.trial.lead)
        return strips.Outcome.of(scorer.analyze(recording), recording.seconds)

    _check_monitors(scorer.trial, listing, "rhythms")
    listed = strips.read_strips(listing)
    return strips.strip_tables(listed, scorer.each(score, listed))


def _diagnoses(listing: Path, scorer: Scorer) -> list[Table]:
    def score(one: diagnoses.Diagnosed) -> set[str]:
        return diagnoses.called(scorer.analyze(read_signal(one.record, lead)))

    _check_monitors(scorer.trial, listing, "rhythms")
    listed, lead = diagnoses.read_diagnoses(listing), scorer.trial.lead or diagnoses.LEAD
    return [diagnoses.diagnosis_table(f"lead {lead}", listed, scorer.each(score, listed))]


def _hard_qrs(folder: Path, scorer: Scorer) -> list[Table]:
    def score(record: Path) -> hard_qrs.Outcome:
        recording = read_recording(str(record), scorer.trial.lead, scorer.notify)
        return hard_qrs.Outcome.of(recording, scorer.analyze(recording))

    records = scorer.records(folder)
    return [hard_qrs.hard_qrs_table(records, scorer.each(score, records))]


def _widths(folder: Path, scorer: Scorer) -> list[Table]:
    def score(item: tuple[Path, str]) -> widths.Outcome:
        recording = widths.read_lead(*item)
        return widths.Outcome.of(recording, scorer.analyze(recording))

    leads = [scorer.trial.lead] if scorer.trial.lead else widths.LEADS
    items = [(record, lead) for record in scorer.records(folder) for lead in leads]
    tables = [widths.width_table([record for record, _ in items], scorer.each(score, items))]
    return tables + (
        _intervals(folder, scorer, widths.HELD_OUT) if scorer.trial.plan.has_rhythm else []
    )


def _intervals(folder: Path, scorer: Scorer, one_in: int = 0) -> list[Table]:
    lead = scorer.trial.lead
    found = scorer.each(lambda record: marked.read_strip(record, lead), scorer.records(folder))
    measured = scorer.each(
        lambda one: marked.measured_medians(scorer.analyze(one.recording)), found
    )
    return marked.interval_tables(found, measured, one_in)


def _qt_database(folder: Path, scorer: Scorer) -> list[Table]:
    return _intervals(folder, scorer) + _st_episodes(folder, scorer)


def _st_episodes(folder: Path, scorer: Scorer) -> list[Table]:
    def score(item: tuple[Path, int]) -> st_episodes.Outcome:
        recording = read_signal(item[0], str(item[1]))
        return st_episodes.compare(*item, recording, scorer.analyze(recording))

    records = filter(st_episodes.has_episodes, scorer.records(folder))
    items = [(record, lead) for record in records for lead in st_episodes.LEADS]
    names = [f"{record.name}, lead {lead}" for record, lead in items]
    return st_episodes.st_tables(names, scorer.each(score, items))
