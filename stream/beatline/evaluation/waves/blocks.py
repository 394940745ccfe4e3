"""`av_block` on made-up blocks: a minute of sinus rhythm, with every third QRS and T wiped out."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from beatline.engine.plan import Plan
from beatline.evaluation.records import Recording
from beatline.evaluation.tables import Cell, Table, percent

_WIPED = -0.07, 0.48  # seconds from the R peak
_NEXT_P = 0.26  # seconds before the next one, which are left as they are
_EVERY = 3
_INTACT, _BLOCKED = 30.0, 60.0  # seconds
_STEP = 300.0  # seconds between the excerpts of a record
_NORMAL_SHARE = 0.97


class Outcome(NamedTuple):
    excerpts: int
    found: int
    hours: float  # of the untouched record
    untouched: int  # its episodes


def wipe_beats(recording: Recording, start: float, every: int = _EVERY) -> Recording:
    """A line takes the place of each."""
    signal, fs = recording.signal.copy(), recording.fs
    beats = [sample for sample in recording.reference.samples if sample > start * fs]
    for peak, following in zip(beats[::every], beats[1::every], strict=False):
        first = peak + round(_WIPED[0] * fs)
        last = max(min(peak + round(_WIPED[1] * fs), following - round(_NEXT_P * fs)), peak)
        signal[first:last] = np.linspace(signal[first], signal[last], last - first)
    return replace(recording, signal=signal)


def score(recording: Recording, plan: Plan) -> Outcome:
    def count(one: Recording) -> int:
        return int(np.sum(plan.analyze(one.signal, one.fs, one.units).spans.name == "av_block"))

    length = _INTACT + _BLOCKED
    excerpts = [
        recording.excerpt(s, length) for s in np.arange(0, recording.seconds - length, _STEP)
    ]
    found = [count(wipe_beats(one, _INTACT)) > 0 for one in excerpts if _is_sinus(one)]
    return Outcome(len(found), sum(found), recording.seconds / 3600, count(recording))


def _is_sinus(excerpt: Recording) -> bool:
    reference, length = excerpt.reference, len(excerpt.signal)
    others = (spans for name, spans in reference.rhythms.items() if name not in ("N", "SBR"))
    if any(start < length and end > 0 for spans in others for start, end in spans):
        return False
    return reference.labels.count("N") > _NORMAL_SHARE * len(reference.labels)


def block_table(outcomes: Mapping[str, Outcome]) -> Table:
    def row(name: str, outcome: Outcome) -> dict[str, Cell]:
        return {
            "record": name,
            "excerpts": int(outcome.excerpts),
            "found": percent(outcome.found, outcome.excerpts),
            "untouched_hours": float(outcome.hours),
            "untouched_episodes": int(outcome.untouched),
        }

    gross = Outcome(*np.sum(list(outcomes.values()), axis=0))
    rows = [row(*item) for item in (*outcomes.items(), ("gross", gross))]
    return Table("AV block, with every third QRS and T of a minute of sinus rhythm wiped out", rows)
