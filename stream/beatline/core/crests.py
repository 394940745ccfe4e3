"""Crests of the envelope: every wave that might be a QRS."""

import numpy as np

from .arithmetic import i32
from .filters import ENVELOPE_DELAY, advance, envelope_change
from .kernel import Record, inline_kernel, record
from .units import CLOCK_MASK, samples

_SETTLE_AFTER = samples(0.050)  # with nothing higher; few crests rise again after that
_CLOSE_AFTER = samples(0.100)  # with nothing higher; both halves of a wide QRS are one crest
CLOSING_DELAY = ENVELOPE_DELAY + _CLOSE_AFTER

# What `follow` returns on the two samples that need attention.
SETTLING = _CLOSE_AFTER + 1 - _SETTLE_AFTER
CLOSED = 1

CRESTS = record(
    top=np.int32,  # of the open crest; between crests, the threshold that opens the next
    countdown=np.int32,  # 0 between crests
)


@inline_kernel
def follow(crests: Record, filters: Record, most: int) -> int:
    """Pass up to `most` samples, and stop at one on which a crest is SETTLING or CLOSED."""
    envelope, top, countdown = filters.envelope, crests.top, crests.countdown
    count = 0
    while count < most:
        count += 1
        change = envelope_change(filters, filters.now + count)
        envelope = i32(envelope + change)
        if min(change, envelope - top) > 0:  # one test: the first alone is too hard to predict
            top, countdown = envelope, _CLOSE_AFTER + 1
        elif countdown:
            countdown = i32(countdown - 1)
            if countdown == SETTLING or countdown == CLOSED:
                break
    advance(filters, count, envelope)
    crests.top, crests.countdown = top, countdown
    return int(countdown)


@inline_kernel
def crest_time(crests: Record, now: int) -> int:
    """The middle of the wave that made the open crest."""
    return int((now - CLOSING_DELAY - 1 + crests.countdown) & CLOCK_MASK)
