"""Crests of the envelope: every wave that might be a QRS."""

import numpy as np

from .filters import ENVELOPE_DELAY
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
    previous=np.int32,
    countdown=np.int32,  # 0 between crests
)


@inline_kernel
def follow(crests: Record, envelope: int) -> int:
    rising = envelope > max(crests.top, crests.previous)
    crests.previous = envelope
    crests.top = envelope if rising else crests.top
    countdown: int = _CLOSE_AFTER + 1 if rising else max(crests.countdown - 1, 0)
    crests.countdown = countdown
    return countdown


@inline_kernel
def crest_time(crests: Record, now: int) -> int:
    """The middle of the wave that made the open crest."""
    return int((now - CLOSING_DELAY - 1 + crests.countdown) & CLOCK_MASK)
