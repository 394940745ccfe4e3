"""The pacing pulses of the last seconds, and whether a beat followed each."""

from beatline.core.base.clocks import LONG_AGO, elapsed
from beatline.core.base.filters import Filters
from beatline.core.base.kernel import (
    Array,
    Int16,
    Int32,
    Struct,
    Vector,
    array,
    inline_kernel,
    kernel,
)
from beatline.core.base.units import MOST_COUNTED, PULSE_MARK, samples

KEPT = 12  # pulses: pairs at 150 a minute, for as long as a beat may wait
# From a pulse to the R peak that it leads to. An atrial one comes a whole PR interval before it,
# and a pulse is marked only once it has stopped ringing.
LONGEST_LEAD, LATEST_MARK = samples(0.4), samples(0.08)
_REFRACTORY = samples(0.35)  # after a beat, when no pulse could capture
_PAIR = samples(0.3)  # an atrial and a ventricular pulse this close are one attempt


class Pacing(Struct):
    times: Array[Int32] = array(KEPT)  # newest first
    count: Int16
    waiting: Int16  # how many of the newest may yet be followed by a beat
    failures: Int16  # attempts that no beat followed, since a window last took them
    recent_paced: Int16  # a bit for each of the last beats, the newest lowest


@inline_kernel
def is_marked(inputs: Vector, first: int) -> bool:
    return inputs[first] >= PULSE_MARK


@kernel
def note(pacing: Pacing, filters: Filters) -> None:
    for i in range(KEPT - 1, 0, -1):
        pacing.times[i] = pacing.times[i - 1]
    pacing.times[0] = filters.now
    pacing.count, pacing.waiting = min(pacing.count + 1, KEPT), min(pacing.waiting + 1, KEPT)


@inline_kernel
def forget_old(pacing: Pacing, filters: Filters) -> None:
    """Call this now and then, or a pulse would look new after the clock's wrap."""
    while pacing.count and elapsed(pacing.times[pacing.count - 1], filters.now) > LONG_AGO:
        pacing.count -= 1
    pacing.waiting = min(pacing.waiting, pacing.count)


@inline_kernel
def since_pulse(pacing: Pacing, now: int) -> int:
    return elapsed(pacing.times[0], now) if pacing.count else LONG_AGO


@kernel
def lead_time(pacing: Pacing, time: int, now: int) -> int:
    """Samples from the last pulse that may have led to a wave; LONGEST_LEAD if there is none."""
    for i in range(pacing.count):
        lead = elapsed(pacing.times[i], now) - elapsed(time, now)
        if lead >= -LATEST_MARK:
            return min(lead, LONGEST_LEAD)
    return LONGEST_LEAD


@kernel
def count_failures(pacing: Pacing, beatless: int, gap: int, now: int) -> None:
    """The last beat was `beatless` samples ago, and the `gap` samples after it surely had none."""
    while pacing.waiting:
        time = pacing.times[pacing.waiting - 1]
        after_beat = beatless - elapsed(time, now)
        if after_beat + LONGEST_LEAD > gap:
            return
        pacing.waiting -= 1
        is_first_of_pair = (
            pacing.waiting and elapsed(time, pacing.times[pacing.waiting - 1]) < _PAIR
        )
        if after_beat > _REFRACTORY and not is_first_of_pair:
            pacing.failures = min(pacing.failures + 1, MOST_COUNTED)


@inline_kernel
def take_beat(pacing: Pacing, time: int, last_time: int, now: int) -> bool:
    """Say whether it was paced."""
    if pacing.waiting:
        count_failures(pacing, elapsed(last_time, now), elapsed(last_time, time), now)
    is_paced = pacing.count > 0 and lead_time(pacing, time, now) < LONGEST_LEAD
    pacing.recent_paced = (pacing.recent_paced << 1 | is_paced) & MOST_COUNTED
    return is_paced
