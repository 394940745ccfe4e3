"""Tables of runs, episodes and alarms. A record with nothing to show gets no row."""

from collections import Counter
from collections.abc import Callable, Mapping
from statistics import median
from typing import TypeAlias

from .episodes import ALARMS, LONG_EPISODE, MISSED, EpisodeScore
from .runs import KINDS
from .tables import Cell, Table, percent, since

_Row: TypeAlias = dict[str, Cell]
_IN_TIME = 10.0  # seconds from onset to alarm, that count as in time


def run_table(scores: Mapping[str, Counter[tuple[str, str]]], start: float) -> list[Table]:
    gross: Counter[tuple[str, str]] = sum(scores.values(), Counter())
    rows: list[_Row] = [
        {
            "run": kind,
            "reference": gross[kind, "reference"],
            "se": percent(gross[kind, "found"], gross[kind, "reference"]),
            "called": gross[kind, "test"],
            "ppv": percent(gross[kind, "true"], gross[kind, "test"]),
        }
        for kind in KINDS
    ]
    return [Table(f"Ventricular runs by EC57, {since(start)}", rows)] if gross else []


def episode_tables(scores: Mapping[str, EpisodeScore], start: float) -> list[Table]:
    return [
        *epicmp_table(scores, "vf", start),
        *vf_table(scores),
        *alarm_table(scores),
        *epicmp_table(scores, "af", start),
    ]


def epicmp_table(scores: Mapping[str, EpisodeScore], name: str, start: float) -> list[Table]:
    def row(score: EpisodeScore) -> _Row:
        cells: _Row = {
            "episodes": int(score.total(name, "episodes")),
            "episodes_se": score.percent(name, "found", "episodes"),
            "episodes_ppv": score.percent(name, "true", "calls"),
            "duration_seconds": round(score.total(name, "seconds")),
            "duration_se": score.percent(name, "true_seconds", "seconds"),
            "duration_ppv": score.percent(name, "true_seconds", "called_seconds"),
            "duration_sp": score.percent(name, "clear_seconds", "other_seconds"),
        }
        if name == "af":
            cells["flutter_aside_ppv"] = score.percent(
                name, "true_seconds", "called_outside_flutter"
            )
        return cells

    def shows(score: EpisodeScore) -> bool:
        return bool(score.total(name, "episodes") or score.total(name, "calls"))

    return _by_record(f"{name.upper()} by EC57, {since(start)}", scores, row, shows)


def vf_table(scores: Mapping[str, EpisodeScore]) -> list[Table]:
    def row(score: EpisodeScore) -> _Row:
        return {
            "seconds": int(score.total("vf_time", "seconds")),
            "se": score.percent("vf_time", "true_seconds", "seconds"),
            "sp": score.percent("vf_time", "clear_seconds", "other_seconds"),
            "reported_se": score.percent("vf_reported", "true_seconds", "seconds"),
            "reported_sp": score.percent("vf_reported", "clear_seconds", "other_seconds"),
        }

    def shows(score: EpisodeScore) -> bool:
        return bool(score.total("vf_time", "seconds") or score.total("vf_alarms", "raised"))

    return _by_record("VF on every second, without reference VT and noise", scores, row, shows)


def alarm_table(scores: Mapping[str, EpisodeScore]) -> list[Table]:
    if not scores:
        return []
    gross = sum(scores.values(), EpisodeScore())

    def row(name: str) -> _Row:
        delays = gross.delays[name]
        raised = [delay for delay in delays if delay != MISSED]
        counted = (f"{name}_alarms", "false") in gross.totals  # for VT, only where beats are marked
        return {
            "alarm": name,
            "episodes": len(delays),
            "found": len(raised),
            "median_seconds": median(raised) if raised else None,
            "in_time": percent(sum(delay <= _IN_TIME for delay in delays), len(delays)),
            "false_alarms": int(gross.total(f"{name}_alarms", "false")) if counted else None,
        }

    title = f"Onset to alarm (VF and VT over {LONG_EPISODE:g} s; in time is {_IN_TIME:g} s)"
    return [Table(title, [row(name) for name in ALARMS])]


def _by_record(
    title: str,
    scores: Mapping[str, EpisodeScore],
    row: Callable[[EpisodeScore], _Row],
    shows: Callable[[EpisodeScore], bool],
) -> list[Table]:
    shown = [(name, score) for name, score in scores.items() if shows(score)]
    gross = sum(scores.values(), EpisodeScore())
    rows = [{"record": name} | row(score) for name, score in [*shown, ("gross", gross)]]
    return [Table(title, rows)] if shown else []
