"""A state that changes once the evidence for a change has added up, and knows when that began.

This is Page's cumulative sum: strong evidence acts soon, weak evidence late, and a flicker never.
"""

import numpy as np

from .arithmetic import clamp
from .kernel import Record, inline_kernel, kernel, record
from .stamps import before

MARGIN = 256  # a model's score at the SVM's margin; 0 is its threshold
FARTHEST = 8 * MARGIN  # a score beyond this says no more
_STRONGEST = 3 * MARGIN // 2  # that one score counts for, so that none starts anything alone

SWITCH = record(
    on=np.int32,
    level=np.int32,  # the evidence for a change so far
    first=np.int32,  # when that evidence began
    since=np.int32,  # when the present state began
)


def margins(count: float) -> int:
    return round(count * MARGIN)


@kernel
def push(switch: Record, evidence: int, needed: int, time: int) -> None:
    """`evidence` is for a change, whichever way that is. `time` is when it would have happened."""
    if not switch.level:
        switch.first = time
    switch.level = max(switch.level + evidence, 0)
    if switch.level >= needed:
        force(switch, not switch.on, switch.first)


@inline_kernel
def weigh(
    switch: Record, score: int, start: tuple[int, int, int], end: tuple[int, int, int], now: int
) -> None:
    """Each rule is (the score to pass, the evidence needed, samples by which the score lags)."""
    limit, needed, lag = end if switch.on else start
    if switch.on:
        evidence = limit - clamp(score, -MARGIN, MARGIN)
    else:
        evidence = clamp(score, -MARGIN, _STRONGEST) - limit
    push(switch, evidence, needed, before(now, lag))


@inline_kernel
def force(switch: Record, on: bool, time: int) -> None:
    if switch.on != on:
        switch.on = on
        switch.since = time
    switch.level = 0
