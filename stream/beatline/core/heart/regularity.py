"""How orderly the rhythm is. Ectopy repeats itself or leaves steady stretches, and AF does not."""

from beatline.core.base.arithmetic import approach, clamp, contrast, log2, memory_bits
from beatline.core.base.kernel import Array, Int32, Struct, array, inline_kernel
from beatline.core.base.units import BRIEF_MEMORY, MEAN_STEPS, MEDIUM_MEMORY, octaves

_LARGEST_CHANGE = 51  # of contrast, 22%
_LARGEST_NOVELTY = 26  # of contrast, 11%: one odd interval must not look like AF

# The jitter is the lower quartile of the changes: it falls three times as fast as it rises.
_TYPICAL_JITTER = log2(8)  # of contrast, 3%
_JITTER_RISE = 11
_JITTER_RANGE = octaves(3) * MEAN_STEPS


class Regularity(Struct):
    intervals: Array[Int32] = array(3)  # newest first
    novelty: Int32  # contrast of this interval to the nearest of those three
    usual_novelty: Int32
    count: Int32  # of the intervals in that mean
    recent_change: Int32  # the mean change over the last few intervals
    jitter: Int32  # a logarithm, counted from the typical one


@inline_kernel
def follow(regularity: Regularity, rr: int, between_normals: bool) -> None:
    if not rr:
        return
    past = regularity.intervals
    if not past[0]:
        past[0] = past[1] = past[2] = rr
        return
    change = abs(contrast(rr, past[0]))
    regularity.novelty = min(change, abs(contrast(rr, past[1])), abs(contrast(rr, past[2])))
    past[2], past[1], past[0] = past[1], past[0], rr
    limited = min(change, _LARGEST_CHANGE) * MEAN_STEPS
    regularity.recent_change = approach(regularity.recent_change, limited, BRIEF_MEMORY)
    if between_normals:
        limited = min(regularity.novelty, _LARGEST_NOVELTY) * MEAN_STEPS
        regularity.count = min(regularity.count + 1, 1 << MEDIUM_MEMORY)
        bits = memory_bits(regularity.count, MEDIUM_MEMORY)
        regularity.usual_novelty = approach(regularity.usual_novelty, limited, bits)
        above = (log2(change) - _TYPICAL_JITTER) * MEAN_STEPS > regularity.jitter
        jitter = regularity.jitter + (_JITTER_RISE if above else -3 * _JITTER_RISE)
        regularity.jitter = clamp(jitter, -_JITTER_RANGE, _JITTER_RANGE)
