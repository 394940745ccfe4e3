"""A beat's timing against the patient's normal rhythm. Intervals are in fine steps."""

from beatline.core.base.arithmetic import approach, clamp, contrast, memory_bits
from beatline.core.base.kernel import Int32, Struct, inline_kernel, kernel
from beatline.core.base.units import (
    FINE_STEPS,
    MEAN_STEPS,
    MEDIUM_MEMORY,
    MOST_COUNTED,
    SHORT_MEMORY,
    samples,
)
from beatline.core.lead.templates import Templates

# Cho and Kwon's five kinds of RR interval, named after the beats at its two ends.
QQ, NN, NV, VN, VV = range(5)

_TOLERANCE_BITS = 3  # within an eighth of the usual interval, as sinus rhythm mostly stays

_LONGEST_SEEN = samples(1.6) * FINE_STEPS  # an interval that can end before its beat is due
SETTLED = 4  # intervals, after which a single one counts as no more than a quarter off
_LARGEST_CHANGE = 64  # of contrast, 28%: one ectopic beat must not look like AF


class Timing(Struct):
    rr: Int32
    next_rr: Int32
    previous_rr: Int32
    category: Int32
    early: Int32  # contrast of the normal interval to this one
    pause: Int32  # contrast of the next interval to this one
    normal_rr: Int32
    last_normal_rr: Int32
    normal_count: Int32
    irregularity: Int32  # the mean contrast of neighbouring normal intervals
    after_normal: Int32


@kernel
def categorise(rr: int, usual_rr: int, previous: int) -> int:
    """An interval of 0 is unknown."""
    if rr <= 0 or usual_rr <= 0:
        return QQ
    if rr < usual_rr - (usual_rr >> _TOLERANCE_BITS):
        return VV if ends_early(previous) else NV
    if ends_early(previous):
        return VN
    return NN if rr <= usual_rr + (usual_rr >> _TOLERANCE_BITS) else QQ


@kernel
def ends_early(category: int) -> bool:
    return category == NV or category == VV


@inline_kernel
def measure(timing: Timing, rr: int, next_rr: int) -> None:
    timing.previous_rr = timing.rr
    timing.rr = rr
    timing.normal_rr = timing.normal_rr or rr
    # With no next beat in sight the interval is long, by a measure that suits the rhythm.
    timing.next_rr = next_rr or max(rr, min(2 * timing.normal_rr, _LONGEST_SEEN))
    timing.category = categorise(rr, timing.normal_rr, timing.category)
    timing.early = contrast(timing.normal_rr, rr)
    timing.pause = contrast(timing.next_rr, rr)


@inline_kernel
def learn_irregularity(timing: Timing, templates: Templates) -> None:
    """Only a model reads it. Call this before `learn`."""
    if timing.rr and templates.is_normal and timing.after_normal:
        change = min(abs(contrast(timing.rr, timing.last_normal_rr)), _LARGEST_CHANGE)
        change *= MEAN_STEPS
        timing.irregularity = approach(timing.irregularity, change, MEDIUM_MEMORY)
        timing.last_normal_rr = timing.rr


@inline_kernel
def learn(timing: Timing, normal_shape: bool) -> None:
    rr, normal = timing.rr, timing.normal_rr
    if rr and normal_shape and timing.after_normal:
        timing.normal_count = min(timing.normal_count + 1, MOST_COUNTED)
        if timing.normal_count > SETTLED:
            rr = clamp(rr, normal - normal // 4, normal + normal // 4)
        timing.normal_rr = approach(normal, rr, memory_bits(timing.normal_count, SHORT_MEMORY))
    elif rr and normal_shape and timing.previous_rr:
        # In bigeminy, half of two intervals stands in, and is trusted less.
        bits = MEDIUM_MEMORY if timing.normal_count else 1
        timing.normal_rr = approach(normal, (rr + timing.previous_rr) // 2, bits)
    timing.after_normal = normal_shape
