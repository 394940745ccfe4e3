"""The sinus node's own interval, kept through runs of early beats even if those are the majority.

The node changes its rate gradually and an ectopic focus takes over at once, so the estimate
follows small changes and holds still after a sudden one.
"""

from beatline.core.base.arithmetic import approach, contrast, memory_bits
from beatline.core.base.kernel import Int32, Struct, inline_kernel
from beatline.core.base.units import (
    FINE_STEPS,
    LONG_MEMORY,
    MEAN_STEPS,
    MEDIUM_MEMORY,
    MOST_COUNTED,
    SHORT_MEMORY,
    UNITY,
    fraction,
    samples,
)

from .regularity import Regularity
from .timing import SETTLED, Timing

EXTRA_BITS = 8  # so that the slowest mean still moves

_LONGEST = samples(4) * FINE_STEPS  # a longer interval is an arrest or missed beats
_EARLY = 26  # of contrast, 11%: more than breathing does from one beat to the next
_SUDDEN = 20  # of contrast, 8%, from the last interval that was on time
_DOUBLE = 18  # of contrast, 7%, from two such intervals
_TRUSTED = 8  # intervals, before which the estimate is not worth holding
_MEAN_BITS = 8

# Pauses that no early beat explains.
_PAUSE = 64  # of contrast, 29%
_RECURRING = fraction(0.07)  # of the beats, which takes at least three

# How fast the estimate gives way during a run.
_RACING = samples(0.52) * FINE_STEPS  # a sudden steady rate above 115 is not the sinus node's
_STEADY = 15 * MEAN_STEPS  # of `recent_change`
_RACING_LEAD = 46  # of contrast, 20%
_RACING_BITS = 12
_CHAOTIC = 15 * MEAN_STEPS  # of novelty: AF has no sinus interval, so the estimate should follow it
_BURST = 6  # beats; so short a run tells nothing of the sinus rate
_SHORT_RUN = 16  # beats
_SHORT_RUN_BITS = 8
_LONG_RUN_BITS = 6  # a slow run that goes on is more likely a new sinus rate


class Sinus(Struct):
    rr: Int32
    mean_rr: Int32  # of all intervals, over minutes
    last_on_time: Int32
    count: Int32  # of intervals on time
    total: Int32
    early: Int32  # contrast of the sinus interval to this one
    run: Int32  # early beats in a row, with this one
    after_run: Int32
    early_share: Int32
    pauses: Int32


@inline_kernel
def measure(sinus: Sinus, rr: int, new_normal: bool) -> None:
    if new_normal and sinus.count < _TRUSTED:  # the beats so far may have been knocks
        sinus.rr = sinus.count = 0
    if not sinus.rr and rr < _LONGEST:
        sinus.rr = rr << EXTRA_BITS
    sinus.early = contrast(sinus.rr >> EXTRA_BITS, rr)
    sinus.after_run = sinus.run > 0
    # The estimate lags behind a brisk rise in rate, which must not start a run.
    sudden = sinus.after_run or contrast(sinus.last_on_time, rr) > _SUDDEN
    sinus.run = min(sinus.run + 1, MOST_COUNTED) if sudden and sinus.early > _EARLY else 0


@inline_kernel
def is_gradual(sinus: Sinus, timing: Timing) -> bool:
    return bool(not sinus.run and contrast(timing.previous_rr, timing.rr) < _SUDDEN)


@inline_kernel
def learn(
    sinus: Sinus,
    timing: Timing,
    order: Regularity,
    normal_shape: bool,
    sinus_p: bool,
    blocked: bool,
) -> None:
    """`sinus_p` says that the P waves of the current run look like the sinus node's, and
    `blocked` that the interval had one that was not conducted.
    """
    rr = timing.rr
    if not 0 < rr < _LONGEST:
        return
    if blocked or (sinus.count > SETTLED and abs(contrast(rr, 2 * sinus.last_on_time)) < _DOUBLE):
        rr, sinus.early = rr // 2, 0  # the node kept its time, and a beat was blocked or missed
    sinus.total = min(sinus.total + 1, 1 << _MEAN_BITS)
    sinus.mean_rr = approach(sinus.mean_rr, rr << EXTRA_BITS, memory_bits(sinus.total, _MEAN_BITS))
    # As the rate climbs, the T wave reaches the P wave, and the normal beat changes its shape.
    climbing = not sinus.run and rr <= sinus.last_on_time
    if not (normal_shape or climbing):
        return
    sinus.early_share = approach(sinus.early_share, UNITY if sinus.run else 0, LONG_MEMORY)
    chaotic = order.usual_novelty > _CHAOTIC
    unexplained = sinus.early < -_PAUSE and timing.after_normal and not sinus.after_run
    sinus.pauses = approach(sinus.pauses, UNITY if unexplained else 0, LONG_MEMORY)
    if unexplained and sinus.pauses > _RECURRING and not chaotic:
        # What passed for the sinus rate was that of ectopic runs, and these pauses end them.
        sinus.rr = approach(sinus.rr, rr << EXTRA_BITS, 1)
    if not sinus.run:
        _take_on_time(sinus, timing, rr)
    elif sinus.run > 1:
        bits = _SHORT_RUN_BITS if sinus.run < _SHORT_RUN else _LONG_RUN_BITS
        if chaotic or (sinus_p and sinus.run > _BURST):
            bits = MEDIUM_MEMORY
        if rr < _RACING and sinus.early > _RACING_LEAD and order.recent_change < _STEADY:
            bits = _RACING_BITS
        if sinus.count < _TRUSTED and sinus.run > _BURST:
            bits = 1
        sinus.rr = approach(sinus.rr, rr << EXTRA_BITS, bits)


@inline_kernel
def _take_on_time(sinus: Sinus, timing: Timing, rr: int) -> None:
    sinus.last_on_time = rr
    sinus.count = min(sinus.count + 1, MOST_COUNTED)
    if not timing.after_normal and timing.previous_rr:  # a PVC and its pause span two intervals
        rr = (rr + min(timing.previous_rr, _LONGEST)) // 2
    target = rr << EXTRA_BITS
    if sinus.count > SETTLED:
        target = min(target, sinus.rr + sinus.rr // 4)
    # The interval after an early beat is too long as a rule, and so counts for less.
    bits = SHORT_MEMORY if timing.after_normal and not sinus.after_run else MEDIUM_MEMORY
    sinus.rr = approach(sinus.rr, target, memory_bits(sinus.count, bits))
