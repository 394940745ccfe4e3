"""`st_change` against the ST episodes of the European ST-T database, lead by lead."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beatline.analysis.spans import Spans, called_spans
from beatline.engine.columns import Findings
from beatline.evaluation.episode_tables import epicmp_table
from beatline.evaluation.episodes import EpisodeScore, epicmp
from beatline.evaluation.records import REFERENCE, Recording
from beatline.evaluation.tables import Table
from beatline.sources.files.annotations import read_marks

DATABASE = "edb"
LEADS = 0, 1
_IN_QTDB = "sele"  # these are excerpts, and number their leads from 1
_NOTE = re.compile(r"(\(|A)?ST(\d)[+-](\d*)(\))?")
_OWN_LEVEL = 30.0  # seconds at the start, which the reference measures from
_AROUND_PEAK = 10.0  # seconds before it; a level is told at the end of its beats


class Outcome(NamedTuple):
    score: EpisodeScore
    errors: list[float]  # mV, of the shift at each marked peak


def has_episodes(record: Path) -> bool:
    return record.name.startswith((_IN_QTDB, "e0", "e1"))


def compare(record: Path, lead: int, recording: Recording, result: Findings) -> Outcome:
    is_excerpt, spans, errors = record.name.startswith(_IN_QTDB), [], []
    start = 0.0  # an excerpt may begin in an episode
    is_open = False
    for mark in read_marks(record, REFERENCE, recording.fs):
        match, time = _NOTE.fullmatch(mark.note), mark.sample / recording.fs
        if not match or int(match[2]) != lead + is_excerpt:
            continue
        if match[1] == "(":
            start, is_open = time, True
        elif match[4]:
            spans.append((start, time))
            is_open = False
        elif not is_excerpt:
            marked = int(match[3]) / 1000 * (-1 if "-" in mark.note else 1)
            errors.append(_level(result, time - _AROUND_PEAK) - _level(result, 0) - marked)
    spans += [(start, recording.seconds)] * is_open
    counts = epicmp(
        Spans.of(spans), called_spans(result.episodes, "st_change"), 0, recording.seconds
    )
    return Outcome(
        EpisodeScore({("st_change", key): value for key, value in counts.items()}), errors
    )


def _level(result: Findings, start: float) -> float:
    times = result.intervals.time
    levels = result.intervals.st[(times > start) & (times <= start + _OWN_LEVEL)]
    return float(levels.mean()) if len(levels) else np.nan


def st_tables(names: Sequence[str], outcomes: Sequence[Outcome]) -> list[Table]:
    scores = {name: outcome.score for name, outcome in zip(names, outcomes, strict=True)}
    tables = epicmp_table(scores, "st_change", 0)
    errors = 1000 * np.array([e for outcome in outcomes for e in outcome.errors if np.isfinite(e)])
    if len(errors):
        mean, spread = float(errors.mean()), float(errors.std())
        row = {"peaks": len(errors), "error_mean_uv": mean, "error_sd_uv": spread}
        tables.append(Table("The ST shift at the marked peaks", [dict(row)]))
    return tables
