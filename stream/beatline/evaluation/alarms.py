"""Bedside alarms that experts judged true or false: would we have raised them too?

A folder's ALARMS file has a line `record,kind,1 or 0` for each record, which ends at its alarm.
"""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from beatline.analysis.spans import called_spans
from beatline.engine.plan import Plan
from beatline.errors import BeatlineError

from .listings import read_rows, read_signal
from .tables import Cell, Table, percent

LISTING = "ALARMS"
_LAST_SECONDS = 16.0  # in which the matching episode must be open
_MISS_COST = 5  # false alarms that a missed one counts as, in the Challenge's score
# The kinds of the PhysioNet/CinC Challenge 2015, and the episodes that match each.
_EPISODES = {
    "Asystole": ("asystole",),
    "Bradycardia": ("brady",),
    "Tachycardia": ("tachy",),
    "Ventricular_Tachycardia": ("vt", "vf"),
    "Ventricular_Flutter_Fib": ("vf",),
}


class Alarm(NamedTuple):
    record: Path
    kind: str
    true: bool


def read_alarms(listing: Path) -> list[Alarm]:
    alarms = []
    for line, words in read_rows(listing):
        if len(words) != 3 or words[1] not in _EPISODES or words[2] not in ("0", "1"):
            raise BeatlineError(
                f"{line}, not a record, a kind and 1 or 0. The kinds are {', '.join(_EPISODES)}"
            )
        alarms.append(Alarm(listing.parent / words[0], words[1], words[2] == "1"))
    if not alarms:
        raise BeatlineError(f"{listing} lists no alarms")
    return alarms


def is_raised(alarm: Alarm, plan: Plan, lead: str | None) -> bool:
    recording = read_signal(alarm.record, lead)
    episodes = plan.analyze(recording.signal, recording.fs, recording.units).episodes
    end = recording.seconds
    return bool(called_spans(episodes, *_EPISODES[alarm.kind]).touch(end - _LAST_SECONDS, end))


def is_held_out(alarms: Sequence[Alarm]) -> list[bool]:
    """Every second alarm of each kind and verdict. The transitions were tuned on the others."""
    seen: Counter[tuple[str, bool]] = Counter()
    held_out = []
    for alarm in alarms:
        held_out.append(seen[alarm.kind, alarm.true] % 2 == 1)
        seen[alarm.kind, alarm.true] += 1
    return held_out


def alarm_table(alarms: Sequence[Alarm], raised: Sequence[bool]) -> Table:
    def row(name: str, chosen: Sequence[bool]) -> dict[str, Cell]:
        outcomes = zip(alarms, raised, chosen, strict=True)
        counts = Counter((alarm.true, by_us) for alarm, by_us, is_in in outcomes if is_in)
        true, false = (counts[verdict, True] + counts[verdict, False] for verdict in (True, False))
        right = counts[True, True] + counts[False, False]
        return {
            "alarms": name,
            "true": true,
            "true_raised": percent(counts[True, True], true),
            "false": false,
            "false_not_raised": percent(counts[False, False], false),
            "score": percent(right, right + counts[False, True] + _MISS_COST * counts[True, False]),
        }

    rows = [row(kind, [alarm.kind == kind for alarm in alarms]) for kind in _EPISODES]
    rows += [row("held-out half", is_held_out(alarms)), row("all", [True] * len(alarms))]
    return Table(f"Bedside alarms: raised in the last {_LAST_SECONDS:g} s", rows)
