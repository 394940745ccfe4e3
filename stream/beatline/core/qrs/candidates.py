"""The envelope peaks of the last two seconds, which wait to be confirmed as beats or dropped."""

import numpy as np

from beatline.core.base.clocks import elapsed
from beatline.core.base.kernel import Record, Vector, inline_kernel, kernel, record
from beatline.core.base.units import octaves, samples

CAPACITY = 16  # peaks close at least 105 ms apart, and even noise seldom keeps that up for 2 s

# A wave this near a much taller one is its T or P wave, and not worth a closer look.
_T_WAVE_SPAN = samples(0.380)
_T_WAVE_DEPTH = octaves(1.3125)
_P_WAVE_SPAN = samples(0.300)
_P_WAVE_DEPTH = octaves(2)

CANDIDATE = record(
    time=np.int32,  # the middle of the wave; its R peak once it is described
    segment=np.int32,
    height=np.int16,
    # Set by `evidence.score_shape`.
    described=np.int16,
    fine=np.int16,
    polarity=np.int16,
    bluntness=np.int16,
    likeness=np.int16,
    aligned_likeness=np.int16,
    slide=np.int16,  # samples from the R peak to where the normal beat fits best
    repetition=np.int16,
    shape_score=np.int16,
    # Set by `evidence.score_size`.
    prominence=np.int16,
    evidence=np.int16,
    points=np.int16,  # the evidence, until `candidate_network` has given its own
    # Set by `decision`: the points of the best sequence that ends here, and its first two members.
    total=np.int32,
    first=np.int16,
    second=np.int16,
)

CANDIDATES = record(
    queue=(CANDIDATE, CAPACITY),
    count=np.int32,
    changed=np.int32,
    scored=np.int32,  # how many of the oldest have their final points
    mask_height=np.int32,
    mask_time=np.int32,
)


@kernel
def admit(candidates: Record, time: int, segment: int, height: int, level: int) -> None:
    mask = min(height, level)  # so that an artifact cannot hide the beats beside it
    if candidates.count:
        before = candidates.queue[candidates.count - 1]
        near = elapsed(before.time, time) < _P_WAVE_SPAN
        if near and not before.described and before.height < mask - _P_WAVE_DEPTH:
            candidates.count -= 1
    near = elapsed(candidates.mask_time, time) < _T_WAVE_SPAN
    if candidates.count == CAPACITY or (near and height < candidates.mask_height - _T_WAVE_DEPTH):
        return
    candidates.mask_height = mask
    candidates.mask_time = time
    candidate = candidates.queue[candidates.count]
    candidate.time = time
    candidate.segment = segment
    candidate.height = height
    candidate.described = 0
    candidates.count += 1
    candidates.changed = 1


@inline_kernel
def oldest_undescribed(candidates: Record) -> Record:
    """There must be one."""
    index = 0
    while candidates.queue[index].described:
        index += 1
    return candidates.queue[index]


@inline_kernel
def drop(candidates: Record, count: int) -> None:
    """Remove the oldest."""
    candidates.count -= count
    candidates.scored = max(candidates.scored - count, 0)
    for i in range(candidates.count):
        copy(candidates.queue, i, candidates.queue[i + count])


@inline_kernel
def copy(targets: Vector, index: int, candidate: Record) -> None:
    targets[index] = candidate
