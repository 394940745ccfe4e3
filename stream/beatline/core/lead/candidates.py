"""The envelope peaks of the last two seconds, which wait to be confirmed as beats or dropped."""

from beatline.core.base.arithmetic import log2
from beatline.core.base.clocks import elapsed
from beatline.core.base.filters import Filters, segment_at
from beatline.core.base.kernel import (
    Array,
    Int16,
    Int32,
    Struct,
    array,
    copy,
    inline_kernel,
    kernel,
)
from beatline.core.base.units import octaves, samples

from .envelope_peaks import EnvelopePeaks, wave_time
from .signal_level import SignalLevel

REFRACTORY = samples(0.190)  # no heart beats again this soon
CAPACITY = 16  # peaks close at least 105 ms apart, and even noise seldom keeps that up for 2 s

# A wave this near a much taller one is its T or P wave, and not worth a closer look.
_NEAR = samples(0.380)
_T_WAVE_DEPTH = octaves(1.3125)
_P_WAVE_DEPTH = octaves(2)


class Candidate(Struct):
    time: Int32  # the middle of the wave; its R peak once it is described
    segment: Int32
    height: Int16
    # Set by `evidence`, from its shape.
    described: Int16
    fine: Int16
    polarity: Int16
    bluntness: Int16
    likeness: Int16
    aligned_likeness: Int16
    slide: Int16  # samples from the R peak to where the normal beat fits best
    repetition: Int16
    shape_score: Int16
    # And from its size.
    prominence: Int16
    evidence: Int16
    points: Int16  # the evidence, until `candidate_network` has given its own
    # Set by `decision`: the points of the best sequence that ends here, and its first two members.
    total: Int32
    first: Int16
    second: Int16


class Candidates(Struct):
    queue: Array[Candidate] = array(CAPACITY)
    count: Int32
    changed: Int32
    scored: Int32  # how many of the oldest have their final points
    mask_height: Int32
    mask_time: Int32


@kernel
def admit(
    candidates: Candidates, peak: EnvelopePeaks, filters: Filters, level: SignalLevel, floor: int
) -> None:
    """Call this when a peak has closed."""
    if peak.top < floor:
        return
    time, height = wave_time(peak, filters.now), log2(peak.top)
    mask = min(height, level.height)  # so that an artifact cannot hide the beats beside it
    if candidates.count:
        before = candidates.queue[candidates.count - 1]
        near = elapsed(before.time, time) < _NEAR
        if near and not before.described and before.height < mask - _P_WAVE_DEPTH:
            candidates.count -= 1
    near = elapsed(candidates.mask_time, time) < _NEAR
    if candidates.count == CAPACITY or (near and height < candidates.mask_height - _T_WAVE_DEPTH):
        return
    candidates.mask_height = mask
    candidates.mask_time = time
    candidate = candidates.queue[candidates.count]
    candidate.time = time
    candidate.segment = segment_at(filters, time)
    candidate.height = height
    candidate.described = 0
    candidates.count += 1
    candidates.changed = 1


@inline_kernel
def count(candidates: Candidates) -> int:
    return candidates.count


@inline_kernel
def has_undescribed(candidates: Candidates) -> bool:
    return not candidates.queue[candidates.count - 1].described


@inline_kernel
def tallest(candidates: Candidates) -> int:
    height = 0
    for index in range(candidates.count):
        height = max(height, candidates.queue[index].height)
    return height


@inline_kernel
def oldest_undescribed(candidates: Candidates) -> Candidate:
    """There must be one."""
    index = 0
    while candidates.queue[index].described:
        index += 1
    return candidates.queue[index]


@inline_kernel
def drop(candidates: Candidates, oldest: int) -> None:
    candidates.count -= oldest
    candidates.scored = max(candidates.scored - oldest, 0)
    for i in range(candidates.count):
        copy(candidates.queue[i], candidates.queue[i + oldest])
