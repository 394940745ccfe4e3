"""Which episodes are open, and their starts and ends as changes. Every start gets its end."""

import numpy as np

from beatline.core.base.clocks import age, later
from beatline.core.base.kernel import Record, inline_kernel, kernel, record

NAMES = (
    "vf", "asystole", "vt", "brady", "tachy", "pause", "svt", "af", "bigeminy", "trigeminy",
    "couplet",
)  # fmt: skip
VF, ASYSTOLE, VT, BRADY, TACHY, PAUSE, SVT, AF, BIGEMINY, TRIGEMINY, COUPLET = range(len(NAMES))
QUALITY = len(NAMES)  # the subject of a change that is about the signal
PRIORITIES = ("", "low", "medium", "high")
CLOSED, LOW, MEDIUM, HIGH = range(len(PRIORITIES))

MOST_CHANGES = 2 * len(NAMES) + 2  # from one beat or window: no episode has more than a few

CHANGE = record(
    subject=np.int16,  # an episode, or QUALITY
    starts=np.int16,
    value=np.int32,  # the episode's priority, or the signal's state
    age=np.int32,  # samples since it happened
)

EPISODES = record(
    now=np.int32,
    priorities=(np.int16, len(NAMES)),  # CLOSED for an episode that is not open
    changed=(np.int32, len(NAMES)),  # when each last started or ended
    changes=(CHANGE, 2 * MOST_CHANGES),  # one sample may bring both
    count=np.int32,  # of changes, which the caller takes and clears
)


@inline_kernel
def is_open(episodes: Record, name: int) -> bool:
    return bool(episodes.priorities[name] != CLOSED)


@kernel
def start(episodes: Record, name: int, priority: int, time: int) -> None:
    """An episode that is open at a lower priority ends, and starts anew at this one."""
    if episodes.priorities[name] < priority:
        end(episodes, name, time)
        episodes.priorities[name] = priority
        _change(episodes, name, True, time)


@kernel
def end(episodes: Record, name: int, time: int) -> None:
    if is_open(episodes, name):
        _change(episodes, name, False, time)
        episodes.priorities[name] = CLOSED


@kernel
def end_from(episodes: Record, first: int, time: int) -> None:
    """End `first` and all that follow it in NAMES, and let none start again before `time`."""
    for name in range(first, QUALITY):
        end(episodes, name, time)
        episodes.changed[name] = later(time, episodes.changed[name], episodes.now)


@inline_kernel
def _change(episodes: Record, name: int, starts: bool, time: int) -> None:
    episodes.changed[name] = later(time, episodes.changed[name], episodes.now)
    report_change(episodes, name, starts, episodes.priorities[name], episodes.changed[name])


@inline_kernel
def report_change(episodes: Record, subject: int, starts: bool, value: int, time: int) -> None:
    change = episodes.changes[episodes.count]
    change.subject, change.starts, change.value = subject, starts, value
    change.age = age(time, episodes.now)
    episodes.count += 1
