"""A state that changes once the evidence for a change has added up, and knows when that began.

This is Page's cumulative sum: strong evidence acts soon, weak evidence late, and a flicker never.
Separate rules for a start and an end give it hysteresis.
"""

from .arithmetic import clamp
from .clocks import before
from .kernel import Int32, Struct, inline_kernel, kernel

MARGIN = 256  # a model's score at the SVM's margin; 0 is its threshold
FARTHEST = 8 * MARGIN  # a score beyond this says no more
NO_SCORE = -FARTHEST - 1  # for one that the model lacks
_STRONGEST = 3 * MARGIN // 2  # that one score counts for, so that none starts anything alone


class Cusum(Struct):
    on: Int32
    total: Int32  # the evidence for a change so far
    first: Int32  # when that evidence began
    since: Int32  # when the present state began


def margins(count: float) -> int:
    return round(count * MARGIN)


@kernel
def push(cusum: Cusum, evidence: int, needed: int, time: int) -> None:
    """`evidence` is for a change, whichever way that is. `time` is when it would have happened."""
    if not cusum.total:
        cusum.first = time
    cusum.total = max(cusum.total + evidence, 0)
    if cusum.total >= needed:
        force(cusum, not cusum.on, cusum.first)


@inline_kernel
def add_score(
    cusum: Cusum, score: int, start: tuple[int, int, int], end: tuple[int, int, int], now: int
) -> None:
    """Each rule is (the score to pass, the evidence needed, samples by which the score lags)."""
    limit, needed, lag = end if cusum.on else start
    if cusum.on:
        evidence = limit - clamp(score, -MARGIN, MARGIN)
    else:
        evidence = clamp(score, -MARGIN, _STRONGEST) - limit
    push(cusum, evidence, needed, before(now, lag))


@inline_kernel
def force(cusum: Cusum, on: bool, time: int) -> None:
    if cusum.on != on:
        cusum.on = on
        cusum.since = time
    cusum.total = 0
