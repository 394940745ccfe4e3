"""The tables for a set of scored records. Each takes the records that have something for it."""

from collections.abc import Mapping
from dataclasses import replace

from .episode_tables import epicmp_table, episode_tables, run_table
from .records import Score
from .tables import Table, beat_table
from .unread import unread_table
from .variability import hrv_table


def summarize(scores: Mapping[str, Score], start: float) -> list[Table]:
    beats = {name: score.beats for name, score in scores.items() if score.beats}
    runs = {name: score.runs for name, score in scores.items() if score.runs}
    episodes = {name: score.episodes for name, score in scores.items() if score.episodes}
    af = {name: s.af_from_intervals for name, s in scores.items() if s.af_from_intervals}
    has_beats = any(score.qrs.reference for score in beats.values())
    return [
        *([beat_table(beats, start)] if has_beats else []),
        *run_table(runs, start),
        *episode_tables(episodes, start),
        *(
            replace(table, title=f"From the records' own beats: {table.title}")
            for table in epicmp_table(af, "af", start)
        ),
        *hrv_table({name: s.hrv for name, s in scores.items() if s.hrv}),
        *unread_table({name: s.unread for name, s in scores.items() if s.unread}, start),
    ]
