"""Features of what lies around a beat: the noise, and how sure its neighbours are.

An artifact passes for a PVC, and a false or a missed beat makes the next one look early. Neither
shows in the beat itself.
"""

import numpy as np

from beatline.core.base.arithmetic import approach, clamp, i32, log2, memory_bits
from beatline.core.base.clocks import elapsed
from beatline.core.base.filters import find_smooth
from beatline.core.base.kernel import Record, Vector, inline_kernel, kernel, record
from beatline.core.base.units import octaves, samples
from beatline.core.qrs.gaps import longest

from .waves import SIZE_STEPS

# Stretches without the QRS, by their start: the P wave and before it, and the T wave.
_LENGTH = samples(0.280)
_BEFORE, _AFTER = samples(-0.080) - _LENGTH - 4, samples(0.095)
_QUIET = octaves(-6)  # against the size of the normal beat: less noise makes no difference
_STEPS = 16  # means are kept this much finer than what they follow
_MEMORY_BITS = 4  # about 16 beats
_RECENT_BITS = 2
_POINTS = -400, 500  # beyond these a wave is no less of a beat, and no more
_MOST_COUNTED = 64

SURROUNDINGS = record(
    count=np.int32,  # of beats so far
    baseline=np.int32,  # just before the last one
    usual_hiss=np.int16,
    usual_ripple=np.int16,
    recent_points=np.int16,
    recent_distance=np.int16,
)


@kernel
def describe(features: Record, state: Record) -> None:
    """`features` must still hold what this gave them for the last beat."""
    own, usual = state.surroundings, state.templates.slots[state.templates.dominant]
    own.count = min(own.count + 1, _MOST_COUNTED)
    features.beat_count = log2(own.count)
    features.normal_count = log2(min(usual.count, _MOST_COUNTED))
    features.normal_share = log2(usual.share) - log2(own.count)
    features.usual_distance = features.distance - features.mismatch
    _describe_noise(features, own, state, usual.size // SIZE_STEPS)
    _describe_neighbours(features, own, state)


@inline_kernel
def _describe_noise(features: Record, own: Record, state: Record, size: int) -> None:
    """`size` is the logarithm of the normal beat's."""
    ecg, time = state.filters.smooth, state.decision.beat[0].time
    at = find_smooth(state.filters, time + _BEFORE, _LENGTH + 4)
    features.ripple_before, features.hiss_before = _activity(ecg, at, size)
    baseline = ecg[at + _LENGTH + 3]
    features.wander = _against(abs(baseline - own.baseline) * (own.count > 1), size)
    own.baseline = baseline
    at = find_smooth(state.filters, time + _AFTER, _LENGTH + 4)
    features.ripple_after, features.hiss_after = _activity(ecg, at, size)
    features.baseline_step = _against(abs(ecg[at + _LENGTH + 3] - baseline), size)

    hiss = features.hiss_before + features.hiss_after
    bits = memory_bits(own.count, _MEMORY_BITS)
    own.usual_hiss = approach(own.usual_hiss, hiss * _STEPS, bits)
    own.usual_ripple = approach(own.usual_ripple, features.ripple_before * _STEPS, bits)
    features.hiss_gap = hiss - own.usual_hiss // _STEPS
    features.ripple_gap = features.ripple_before - own.usual_ripple // _STEPS


@inline_kernel
def _activity(ecg: Vector, at: int, size: int) -> tuple[int, int]:
    """That of the slope, which movement raises, and that of the curvature, which muscles do."""
    slope = curvature = i32(0)
    for i in range(_LENGTH):
        slope = i32(slope + abs(i32(ecg[at + i + 3] - ecg[at + i + 1])))
        curvature = i32(curvature + abs(i32(ecg[at + i + 4] - 2 * ecg[at + i + 2] + ecg[at + i])))
    return _against(slope, size), _against(curvature, size)


@inline_kernel
def _against(total: int, size: int) -> int:
    return max(log2(total) - size, _QUIET)


@inline_kernel
def _describe_neighbours(features: Record, own: Record, state: Record) -> None:
    beat, waiting = state.decision.beat[0], state.candidates
    known = state.decision.rr > 0
    features.points_before = features.points if known else _POINTS[0]
    features.rival_before = features.rival_after if known else _POINTS[0]
    features.points = clamp(beat.points, *_POINTS)
    features.aligned_likeness = beat.aligned_likeness

    # The rival is the likeliest wave that was passed over on the way to the next beat.
    rival = points = _POINTS[0]
    for index in range(waiting.count):
        wave = waiting.queue[index]
        if elapsed(beat.time, wave.time) == state.decision.next_rr:
            points = wave.points
            break
        if wave.described:
            rival = max(rival, wave.points)
    features.rival_after = min(rival, _POINTS[1])
    features.points_after = clamp(points, *_POINTS)
    features.likeness_after = state.decision.next_likeness
    now = state.filters.now
    features.cut_off = not state.decision.next_rr and longest(state.gaps, beat.time, now, now) > 0

    features.recent_points = own.recent_points
    features.recent_distance = own.recent_distance // _STEPS
    bits = memory_bits(own.count, _RECENT_BITS)
    own.recent_points = approach(own.recent_points, features.points, bits)
    own.recent_distance = approach(own.recent_distance, features.distance * _STEPS, bits)
