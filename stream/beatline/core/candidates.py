"""The crests of the last two seconds, which wait to be confirmed as beats or dropped."""

import numpy as np

from .kernel import Record, inline_kernel, kernel, record
from .units import elapsed, octaves, samples

_ROOM = 16  # crests close at least 105 ms apart, and even noise seldom keeps that up for 2 s

# A wave this near a much taller one is its T or P wave, and not worth a closer look.
_T_SHADOW = samples(0.380)
_T_SHADOW_DEPTH = octaves(1.3125)
_P_SHADOW = samples(0.300)
_P_SHADOW_DEPTH = octaves(2)

CANDIDATE = record(
    time=np.int32,  # the middle of the wave; its R peak once it is described
    stretch=np.int32,
    height=np.int16,
    # Set by `familiarity`.
    described=np.int16,
    fine=np.int16,
    polarity=np.int16,
    bluntness=np.int16,
    likeness=np.int16,
    repetition=np.int16,
    familiarity=np.int16,
    # Set by `evidence`.
    prominence=np.int16,
    evidence=np.int16,
    # Set by `qrs`: the points of the best sequence that ends here, and its first two members.
    total=np.int32,
    first=np.int16,
    second=np.int16,
)

CANDIDATES = record(
    queue=(CANDIDATE, _ROOM),
    count=np.int32,
    changed=np.int32,
    shadow_height=np.int32,
    shadow_time=np.int32,
)


@kernel
def admit(candidates: Record, time: int, stretch: int, height: int, level: int) -> None:
    shadow = min(height, level)  # so that an artifact cannot hide the beats beside it
    if candidates.count:
        before = candidates.queue[candidates.count - 1]
        near = elapsed(before.time, time) < _P_SHADOW
        if near and not before.described and before.height < shadow - _P_SHADOW_DEPTH:
            candidates.count -= 1
    near = elapsed(candidates.shadow_time, time) < _T_SHADOW
    if candidates.count == _ROOM or (near and height < candidates.shadow_height - _T_SHADOW_DEPTH):
        return
    candidates.shadow_height = shadow
    candidates.shadow_time = time
    candidate = candidates.queue[candidates.count]
    candidate.time = time
    candidate.stretch = stretch
    candidate.height = height
    candidate.described = 0
    candidates.count += 1
    candidates.changed = 1


@inline_kernel
def drop(candidates: Record, count: int) -> None:
    """Remove the oldest."""
    candidates.count -= count
    for i in range(candidates.count):
        candidates.queue[i] = candidates.queue[i + count]
