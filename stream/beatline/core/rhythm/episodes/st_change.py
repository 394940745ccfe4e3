"""ST change: the level stays farther than the limit from the patient's own."""

from beatline.core.base import cusum
from beatline.core.base.arithmetic import approach, memory_bits, shrink
from beatline.core.base.clocks import before
from beatline.core.base.kernel import Int32, Struct, kernel
from beatline.core.base.reports import IntervalsRow
from beatline.core.base.units import NO_LEVEL, samples
from beatline.core.rhythm.open_episodes import close_each
from beatline.core.rhythm.state import Rhythm
from beatline.core.schema import INTERRUPTED, MEDIUM, ST_CHANGE

from .table import FADES, table, when_shown

_LASTING = 3  # levels, of about 10 s each: the 30 s of the European ST-T database
_LEARNING = 3  # levels that give the patient's own
_DRIFT_BITS = 8  # that follows a drift of some 40 minutes, which posture and electrodes give
_EXTRA_BITS = 12  # so that it still moves
_ENDS_BITS = 2  # the level must come back by a quarter of the limit
_HALF_AVERAGE = samples(5)


class StChange(Struct):
    own_level: Int32
    count: Int32


@kernel
def weigh(own: StChange, rhythm: Rhythm, row: IntervalsRow) -> None:
    episodes, limit = rhythm.episodes, rhythm.limits.st_change
    evidence, time = episodes.evidence[ST_CHANGE], before(episodes.now, row.age + _HALF_AVERAGE)
    if row.has_moved:
        own.count = 0
        close_each(episodes, 1 << ST_CHANGE, INTERRUPTED, time)
    if row.st == NO_LEVEL:
        return
    shift, target = abs(row.st - shrink(own.own_level, _EXTRA_BITS)), row.st * (1 << _EXTRA_BITS)
    if own.count < _LEARNING:
        own.count += 1
        own.own_level = approach(own.own_level, target, memory_bits(own.count, _DRIFT_BITS))
        return
    # A recording may begin in an episode, so a level nearer to 0 becomes its own in time.
    if 2 * shift < limit or abs(target) < abs(own.own_level):
        own.own_level = approach(own.own_level, target, _DRIFT_BITS)
    changes = shift < limit - (limit >> _ENDS_BITS) if evidence.on else shift >= limit
    cusum.push(evidence, 1 if changes else -1, _LASTING, time)


ON_INTERVALS = table(ST_CHANGE, FADES, when_shown(MEDIUM))
