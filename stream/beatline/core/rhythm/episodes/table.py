"""How an episode's transitions are written down. Its states are CLOSED and its priorities."""

from typing import NamedTuple

from beatline.core.base.kernel import inline_kernel
from beatline.core.rhythm import asystole_timer, open_episodes, runs
from beatline.core.rhythm.open_episodes import evidence_time, is_not_shown, is_shown
from beatline.core.rhythm.state import have_beats_stopped
from beatline.core.schema import CLOSED, HIGH, LOW, MEDIUM
from beatline.core.stages import Kernel, Part, Stage, Step, stage, when

# The states that a transition may leave from.
SHUT = 1 << CLOSED
AT_MEDIUM = 1 << MEDIUM
OPEN = 1 << LOW | AT_MEDIUM | 1 << HIGH
ANY = SHUT | OPEN

GRACE = 3  # other beats that an SVT or a sustained VT outlasts: captures, fusions, wrong labels
SLACK = 8  # a rate must come back by one part in this many


class Transition(NamedTuple):
    """`time` gives when it happened, and `then` does what follows from it for other episodes."""

    origin: int
    condition: Kernel | Stage
    target: int
    time: Kernel | Stage
    then: Kernel | None = None


# Whatever was fast is over when its beats stop.
LAPSE = Transition(OPEN, have_beats_stopped, CLOSED, asystole_timer.last_beat_time)
# For an episode that is open just while its evidence shows it.
FADES = Transition(OPEN, is_not_shown, CLOSED, evidence_time)


def when_shown(priority: int) -> Transition:
    return Transition(SHUT, is_shown, priority, evidence_time)


def gives_way_to(other: int) -> Transition:
    """End as soon as the scores show that other episode."""
    shown, since = (stage(k, name=other) for k in (is_shown, evidence_time))
    return Transition(OPEN, shown, CLOSED, since)


def table(name: int, *rows: Transition) -> Part:
    """The rows are tried from top to bottom. A kernel that takes a `name` gets the episode's."""
    return Part(*(_as_stages(name, row) for row in rows))


def beats_ago(count: int) -> Stage:
    return stage(runs.beat_time, back=count)


@inline_kernel
def always() -> bool:
    return True


def _as_stages(name: int, row: Transition) -> Step:
    condition, time = (
        cell if isinstance(cell, Stage) else stage(cell, name=name)
        for cell in (row.condition, row.time)
    )
    move = open_episodes.end if row.target == CLOSED else open_episodes.start
    effects = [stage(move, name=name, priority=row.target, time=time)]
    if row.then:
        effects.append(stage(row.then, time=time))
    transition = when(condition, *effects)
    if row.origin == ANY:
        return transition
    return when(stage(open_episodes.is_at, name=name, priorities=row.origin), transition)
