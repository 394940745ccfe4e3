"""AV block of second or third degree: P waves that no QRS follows, again and again."""

from beatline.core.base.kernel import Int16, Int32, Struct, inline_kernel
from beatline.core.base.reports import BeatRow
from beatline.core.base.units import MOST_COUNTED
from beatline.core.heart.atria import SLOW
from beatline.core.rhythm import runs
from beatline.core.rhythm.runs import Runs
from beatline.core.rhythm.state import Rhythm, saw_all
from beatline.core.schema import AV_BLOCK, CLOSED, MEDIUM

from .af import hides_p_waves
from .table import OPEN, SHUT, Transition, table

_NEEDED = 2  # blocked P waves; noise gives a single one now and then
_WITHIN = 16  # beats from one to the next


class AvBlock(Struct):
    count: Int16
    since: Int16  # beats after the last
    first: Int32  # the beat before the first of them
    last: Int32  # and that after the last


@inline_kernel
def weigh(own: AvBlock, rhythm: Rhythm, beat: BeatRow) -> None:
    own.since = min(own.since + 1, MOST_COUNTED)
    if own.since > _WITHIN or rhythm.runs.count == 1:
        own.count = 0
    has_no_p = hides_p_waves(rhythm.episodes)
    # The QRS may have been there, and lost in noise.
    if beat.blocked and not has_no_p and _has_room(rhythm.runs) and saw_all(rhythm, 1):
        own.first = own.first if own.count else rhythm.runs.times[1]
        own.count, own.since, own.last = min(own.count + 1, _NEEDED), 0, rhythm.runs.times[0]


@inline_kernel
def _has_room(recent: Runs) -> bool:
    """The P wave may have been sought before the interval's length was known."""
    rr = runs.span(recent, 1)
    return rr >= SLOW or 4 * rr > 5 * (runs.span(recent, 2) - rr) > 0


@inline_kernel
def _recurs(own: AvBlock) -> bool:
    return own.count == _NEEDED and not own.since


@inline_kernel
def _has_stopped(own: AvBlock) -> bool:
    return own.since > _WITHIN


@inline_kernel
def _first(own: AvBlock) -> int:
    return own.first


@inline_kernel
def _last(own: AvBlock) -> int:
    return own.last


ON_BEAT = table(
    AV_BLOCK,
    Transition(OPEN, _has_stopped, CLOSED, _last),
    Transition(SHUT, _recurs, MEDIUM, _first),
)
