"""Which episodes are open, and their starts and ends as changes. Every start is closed once."""

from beatline.core.base import cusum
from beatline.core.base.clocks import age, later
from beatline.core.base.cusum import Cusum
from beatline.core.base.kernel import Array, Int16, Int32, Struct, array, inline_kernel, kernel
from beatline.core.schema import CLOSED, ENDED, EPISODES, STARTED, VT

QUALITY = len(EPISODES)  # the subject of a change that is about the signal
EVERY = (1 << len(EPISODES)) - 1  # a bit for each episode
MOST_CHANGES = 2 * len(EPISODES) + 2  # from one beat or window: no episode has more than a few


class Change(Struct):
    """The sources of a `schema.Episode` or a `schema.Quality`."""

    subject: Int16  # an episode, or QUALITY
    state: Int16
    value: Int32  # the episode's priority, or the signal's state
    age: Int32  # samples since it happened


class OpenEpisodes(Struct):
    now: Int32
    priorities: Array[Int16] = array(len(EPISODES))  # CLOSED for an episode that is not open
    changed: Array[Int32] = array(len(EPISODES))  # when each last started or ended
    evidence: Array[Cusum] = array(len(EPISODES))  # for those that a model's scores add up to
    changes: Array[Change] = array(2 * MOST_CHANGES)  # one sample may bring both
    count: Int32  # of changes, which the caller takes and clears


@inline_kernel
def is_open(episodes: OpenEpisodes, name: int) -> bool:
    return bool(episodes.priorities[name] != CLOSED)


@inline_kernel
def is_at(episodes: OpenEpisodes, name: int, priorities: int) -> bool:
    """`priorities` has a bit for each."""
    return bool(priorities >> episodes.priorities[name] & 1)


@inline_kernel
def is_shown(episodes: OpenEpisodes, name: int) -> bool:
    return episodes.evidence[name].on > 0


@inline_kernel
def is_not_shown(episodes: OpenEpisodes, name: int) -> bool:
    return episodes.evidence[name].on == 0


@inline_kernel
def evidence_time(episodes: OpenEpisodes, name: int) -> int:
    """When the scores began to show it, or ceased to."""
    return episodes.evidence[name].since


@kernel
def start(episodes: OpenEpisodes, name: int, priority: int, time: int) -> None:
    """An episode that is open at a lower priority ends, and starts anew at this one."""
    if episodes.priorities[name] < priority:
        end(episodes, name, time)
        episodes.priorities[name] = priority
        _change(episodes, name, STARTED, time)


@inline_kernel
def end(episodes: OpenEpisodes, name: int, time: int) -> None:
    _close(episodes, name, ENDED, time)


@kernel
def close_each(episodes: OpenEpisodes, names: int, state: int, time: int) -> None:
    """Close those that have their bit in `names`, and let none start again before `time`."""
    for name in range(QUALITY):
        if names >> name & 1:
            _close(episodes, name, state, time)
            episodes.changed[name] = later(time, episodes.changed[name], episodes.now)
            if name > VT:  # an arrest's evidence is in the waves, and stands
                cusum.force(episodes.evidence[name], False, time)


@kernel
def _close(episodes: OpenEpisodes, name: int, state: int, time: int) -> None:
    if is_open(episodes, name):
        _change(episodes, name, state, time)
        episodes.priorities[name] = CLOSED


@inline_kernel
def _change(episodes: OpenEpisodes, name: int, state: int, time: int) -> None:
    episodes.changed[name] = later(time, episodes.changed[name], episodes.now)
    report_change(episodes, name, state, episodes.priorities[name], episodes.changed[name])


@inline_kernel
def report_change(episodes: OpenEpisodes, subject: int, state: int, value: int, time: int) -> None:
    change = episodes.changes[episodes.count]
    change.subject, change.state, change.value = subject, state, value
    change.age = age(time, episodes.now)
    episodes.count += 1
