"""Features of what lies around a beat: the noise, and how sure its neighbours are.

An artifact passes for a PVC, and a false or a missed beat makes the next one look early. Neither
shows in the beat itself.
"""

from beatline.core.base.arithmetic import approach, clamp, i32, log2, memory_bits
from beatline.core.base.clocks import elapsed
from beatline.core.base.filters import find_smooth
from beatline.core.base.kernel import Int16, Struct, Vector, inline_kernel, kernel
from beatline.core.base.units import BRIEF_MEMORY, MEAN_STEPS, MEDIUM_MEMORY, octaves, samples
from beatline.core.heart.state import Heart
from beatline.core.lead.gaps import longest
from beatline.core.lead.state import Lead
from beatline.core.lead.templates import dominant
from beatline.core.lead.waves import SIZE_STEPS

from .beat_features import BeatFeatures

# Stretches without the QRS, by their start: the P wave and before it, and the T wave.
_LENGTH = samples(0.280)
_BEFORE, _AFTER = samples(-0.080) - _LENGTH - 4, samples(0.095)
_QUIET = octaves(-6)  # against the size of the normal beat: less noise makes no difference
_POINTS = -400, 500  # beyond these a wave is no less of a beat, and no more
_MOST_COUNTED = 64


class Surroundings(Struct):
    recent_points: Int16
    recent_distance: Int16


@kernel
def describe(features: BeatFeatures, own: Surroundings, lead: Lead, heart: Heart) -> None:
    """`features` must still hold what this gave them for the last beat."""
    usual = dominant(lead.templates)
    lead.background.count = beats = min(lead.background.count + 1, _MOST_COUNTED)
    features.beat_count = log2(beats)
    features.normal_count = log2(min(usual.count, _MOST_COUNTED))
    features.normal_share = log2(usual.share) - log2(beats)
    features.usual_distance = features.distance - features.mismatch
    _describe_noise(features, lead, heart.decision.beat.time, beats)
    _describe_neighbours(features, own, lead, heart)


@inline_kernel
def _describe_noise(features: BeatFeatures, lead: Lead, time: int, beats: int) -> None:
    ecg, usual = lead.filters.smooth, lead.background
    size = dominant(lead.templates).size // SIZE_STEPS
    at = find_smooth(lead.filters, time + _BEFORE, _LENGTH + 4)
    features.ripple_before, features.hiss_before = _activity(ecg, at, size)
    baseline = ecg[at + _LENGTH + 3]
    features.wander = _against(abs(baseline - usual.baseline) * (beats > 1), size)
    usual.baseline = baseline
    at = find_smooth(lead.filters, time + _AFTER, _LENGTH + 4)
    features.ripple_after, features.hiss_after = _activity(ecg, at, size)
    features.baseline_step = _against(abs(ecg[at + _LENGTH + 3] - baseline), size)

    hiss = features.hiss_before + features.hiss_after
    bits = memory_bits(beats, MEDIUM_MEMORY)
    usual.hiss = approach(usual.hiss, hiss * MEAN_STEPS, bits)
    usual.ripple = approach(usual.ripple, features.ripple_before * MEAN_STEPS, bits)
    features.hiss_gap = hiss - usual.hiss // MEAN_STEPS
    features.ripple_gap = features.ripple_before - usual.ripple // MEAN_STEPS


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
def _describe_neighbours(
    features: BeatFeatures, own: Surroundings, lead: Lead, heart: Heart
) -> None:
    beat, waiting = heart.decision.beat, lead.candidates
    known = heart.decision.rr > 0
    features.points_before = features.points if known else _POINTS[0]
    features.rival_before = features.rival_after if known else _POINTS[0]
    features.points = clamp(beat.points, *_POINTS)
    features.aligned_likeness = beat.aligned_likeness

    # The rival is the likeliest wave that was passed over on the way to the next beat.
    rival = points = _POINTS[0]
    for index in range(waiting.count):
        wave = waiting.queue[index]
        if elapsed(beat.time, wave.time) == heart.decision.next_rr:
            points = wave.points
            break
        if wave.described:
            rival = max(rival, wave.points)
    features.rival_after = min(rival, _POINTS[1])
    features.points_after = clamp(points, *_POINTS)
    features.likeness_after = heart.decision.next_likeness
    now = lead.filters.now
    features.cut_off = not heart.decision.next_rr and longest(lead.gaps, beat.time, now, now) > 0

    features.recent_points = own.recent_points
    features.recent_distance = own.recent_distance // MEAN_STEPS
    bits = memory_bits(lead.background.count, BRIEF_MEMORY)
    own.recent_points = approach(own.recent_points, features.points, bits)
    own.recent_distance = approach(own.recent_distance, features.distance * MEAN_STEPS, bits)
