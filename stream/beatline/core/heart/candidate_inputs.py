"""What the network is told of a candidate: the 0.8 s of ECG around it, and the patient's waves."""

from beatline.core.base.arithmetic import bit_length, clamp, i32, log2, shrink
from beatline.core.base.clocks import CLOCK_MASK, elapsed
from beatline.core.base.filters import copy_smooth, segment_at
from beatline.core.base.kernel import (
    Array,
    Int16,
    Int32,
    Struct,
    Vector,
    array,
    inline_kernel,
    kernel,
)
from beatline.core.base.shapes import RECURRING, correlation, normalise
from beatline.core.base.units import octaves, samples
from beatline.core.lead import pacing
from beatline.core.lead.candidates import Candidate, Candidates, tallest
from beatline.core.lead.fiducial import SPAN
from beatline.core.lead.noise_level import NEAR_REACH, NOISE_REACH, around
from beatline.core.lead.normal_beat import beat_height, beat_size, t_height
from beatline.core.lead.state import Lead
from beatline.core.lead.templates import dominant
from beatline.core.lead.waves import P_SPAN, SIZE_STEPS, take_p_steps

from .decision import LATEST_T_WAVE, Decision

CONVINCING = 200  # points
_LARGEST = 2048  # of an input

_BLOCK, _BLOCKS = samples(0.060), 13  # the mean slope and curvature of each are inputs
_LENGTH = _BLOCK * _BLOCKS + 2
_MIDDLE = _LENGTH // 2
READY = _MIDDLE + 4  # samples after the R peak, when all of that has passed the filters
# The slopes themselves are inputs too: at 50 Hz, at 100 Hz around the QRS, and at 50 Hz again.
_BEFORE, _WITHIN, _AFTER = 13, 20, 14  # with 112 inputs in all, every loop is whole vectors
_SLOPES = _BEFORE + _WITHIN + _AFTER
_QUIET_BLOCK = 16 * _BLOCK  # added before a logarithm: a fortieth of the QRS's slope
_USUAL_BLOCK = octaves(11)
_EARLIER = samples(0.6)  # before the wave, where the noise level is taken once more
_QRS_REACH = samples(0.090)
_LEVELS, _LEVEL_BITS = 6, 9  # at the end of each block after the QRS, against its height
_P_REACH = samples(0.180)  # before the wave, where the sinus P wave's span may start

_CONTEXT = (
    "evidence", "shape_score", "likeness", "aligned_likeness", "repetition", "bluntness",
    "usual_bluntness", "same_polarity", "over_level", "over_usual", "over_tallest", "prominence",
    "near_prominence", "noise", "noise_before", "has_level", "normal_count", "slide",
    "usual_distance", "whole", "over_t_wave", "since_beat", "over_beat",
)  # fmt: skip
# A QRS has a T wave after it. A P wave has the patient's shape, and a pulse is known as one.
_AS_A_WHOLE = (
    "swing_after", "swing_before", "p_likeness", "over_p_wave", "has_normal", "over_normal",
    "swing_over_normal", "has_pulse", "pulse_lead", "was_paced",
)  # fmt: skip
NAMES = (
    *(f"slope_{index}" for index in range(_SLOPES)),
    *(f"{band}_{index}" for index in range(_BLOCKS) for band in ("mean_slope", "mean_curvature")),
    *_CONTEXT,
    *(f"level_{index}" for index in range(_LEVELS)),
    *_AS_A_WHOLE,
)
_FIRST_CONTEXT, _FIRST_LEVEL, _FIRST_WHOLE = map(
    NAMES.index, (_CONTEXT[0], "level_0", _AS_A_WHOLE[0])
)


class Work(Struct):
    slopes: Array[Int32] = array(_LENGTH + 2)
    p_shape: Array[Int16] = array(2 * P_SPAN)


@kernel
def beat_before(candidates: Candidates, decision: Decision) -> tuple[int, int]:
    """Its time and its height. It may be a convincing candidate that is yet to be confirmed."""
    time, height = decision.beat.time, decision.beat.height
    for index in range(candidates.scored):
        if candidates.queue[index].points >= CONVINCING:
            time, height = candidates.queue[index].time, candidates.queue[index].height
    return time, height


@inline_kernel
def describe(inputs: Vector, work: Work, lead: Lead, decision: Decision) -> None:
    candidate, slopes = lead.candidates.queue[lead.candidates.scored], work.slopes
    copy_smooth(lead.filters, candidate.time - _MIDDLE - 1, slopes, _LENGTH + 2)
    _describe_whole(inputs, work, lead, candidate)
    for i in range(_LENGTH):
        slopes[i] = i32(i32(slopes[i + 2] - slopes[i]) * i32(candidate.polarity))
    normalise(slopes, slopes, (_LENGTH - SPAN) // 2, SPAN)
    _describe_waves(inputs, slopes)
    _describe_context(inputs, lead, candidate, decision)


@inline_kernel
def _describe_whole(inputs: Vector, work: Work, lead: Lead, candidate: Candidate) -> None:
    """`work.slopes` must still hold the ECG itself."""
    ecg, normal, onset = work.slopes, lead.normal_size, _MIDDLE - _QRS_REACH
    swing = _swing(ecg, onset, 2 * _QRS_REACH)
    excess, size = max(bit_length(swing) - _LEVEL_BITS, 0), log2(swing)
    for i in range(_LEVELS):
        level = (ecg[_MIDDLE + _QRS_REACH + i * _BLOCK] - ecg[onset]) * candidate.polarity
        level = clamp(shrink(level, excess), -_LARGEST, _LARGEST) << _LEVEL_BITS
        inputs[_FIRST_LEVEL + i] = clamp(level // ((swing >> excess) + 1), -_LARGEST, _LARGEST)
    is_known = normal.count >= RECURRING and not lead.doubt
    pulse_lead = pacing.lead_time(lead.pacing, candidate.time, lead.filters.now)
    has_pulse = pulse_lead < pacing.LONGEST_LEAD
    p_match = _match_p_wave(work, lead)
    values = (
        i32(8 * (log2(_swing(ecg, _LENGTH - onset + 2, onset - 1)) - size)),
        i32(8 * (log2(_swing(ecg, 0, onset - 1)) - size)),
        i32((p_match >> 1) * is_known),
        i32(8 * (size - lead.p_wave.size // SIZE_STEPS) * is_known),
        i32(256 * is_known),
        i32(16 * (candidate.height - beat_height(normal)) * is_known),
        i32(16 * (size - beat_size(normal)) * is_known),
        i32(512 * has_pulse),
        i32(16 * pulse_lead * has_pulse),
        i32(256 * (lead.pacing.recent_paced > 0)),
    )
    for i in range(len(values)):
        inputs[_FIRST_WHOLE + i] = clamp(values[i], -_LARGEST, _LARGEST)


@inline_kernel
def _swing(ecg: Vector, first: int, length: int) -> int:
    low = high = i32(ecg[first])
    for i in range(length):
        low, high = min(low, i32(ecg[first + i])), max(high, i32(ecg[first + i]))
    return high - low


@inline_kernel
def _match_p_wave(work: Work, lead: Lead) -> int:
    """Its correlation with the sinus P wave, at whatever PR interval fits best."""
    take_p_steps(work.slopes, _MIDDLE - _P_REACH, lead.fiducial.work, 0, 2 * P_SPAN)
    normalise(lead.fiducial.work, work.p_shape, 0, 2 * P_SPAN)
    best = 0
    for shift in range(P_SPAN):
        best = max(best, correlation(lead.p_wave.sinus, work.p_shape, shift, P_SPAN))
    return best


@inline_kernel
def _describe_waves(inputs: Vector, slopes: Vector) -> None:
    for i in range(_BEFORE):
        at = _MIDDLE - _WITHIN - 4 * (_BEFORE - i) + 1
        inputs[i] = shrink(slopes[at] + slopes[at + 2], 2)
    for i in range(_WITHIN):
        inputs[_BEFORE + i] = shrink(slopes[_MIDDLE - _WITHIN + 2 * i + 1], 2)
    for i in range(_AFTER):
        at = _MIDDLE + _WITHIN + 4 * i + 1
        inputs[_BEFORE + _WITHIN + i] = shrink(slopes[at] + slopes[at + 2], 2)
    for block in range(_BLOCKS):
        slope = curvature = i32(_QUIET_BLOCK)
        first = block * _BLOCK
        for i in range(_BLOCK):
            slope = i32(slope + abs(i32(slopes[first + i + 1])))
            curvature = i32(curvature + abs(i32(slopes[first + i + 2] - slopes[first + i])))
        inputs[_SLOPES + 2 * block] = 8 * (log2(slope) - _USUAL_BLOCK)
        inputs[_SLOPES + 2 * block + 1] = 8 * (log2(curvature) - _USUAL_BLOCK)


@inline_kernel
def _describe_context(inputs: Vector, lead: Lead, candidate: Candidate, decision: Decision) -> None:
    """In the order of _CONTEXT. The factors bring each to a spread of about 1 for the network."""
    now, time, height = lead.filters.now, candidate.time, candidate.height
    shapes, noise = lead.templates, lead.noise_level
    usual = dominant(shapes)
    first = segment_at(lead.filters, (time - _MIDDLE) & CLOCK_MASK)
    beat_time, last_height = beat_before(lead.candidates, decision)
    highest = tallest(lead.candidates)
    level, t_wave = lead.signal_level.height or highest, t_height(lead.normal_beat)
    # Later timing is left to `rr_model`.
    since_beat = min(elapsed(beat_time, time), LATEST_T_WAVE) if last_height else LATEST_T_WAVE
    values = (
        i32(candidate.evidence),
        i32(2 * candidate.shape_score),
        i32(8 * candidate.likeness),
        i32(8 * candidate.aligned_likeness),
        i32(8 * candidate.repetition),
        i32(8 * candidate.bluntness),
        i32(lead.template_stats.slots[shapes.dominant].bluntness >> 1),
        i32(128 * candidate.polarity * usual.polarity),
        i32(16 * (height - level)),
        i32(16 * (height - (usual.height or level))),
        i32(16 * (height - highest)),
        i32(16 * candidate.prominence),
        i32(16 * (height - around(noise, now, time, NEAR_REACH))),
        i32(16 * (height - around(noise, now, now, NOISE_REACH))),
        i32(16 * (height - around(noise, now, time - _EARLIER, NEAR_REACH))),
        i32(256 * (lead.signal_level.height > 0)),
        i32(8 * log2(min(usual.count, 16) + 1)),
        i32(16 * candidate.slide),
        i32(4 * log2(shapes.usual_distance + 64)),
        i32(256 * (first == segment_at(lead.filters, now))),
        i32(16 * (height - t_wave) * (usual.count > 0)),
        i32(32 * (log2(since_beat) - log2(LATEST_T_WAVE))),
        i32(16 * (height - last_height) * (since_beat < LATEST_T_WAVE)),
    )
    for i in range(len(values)):
        inputs[_FIRST_CONTEXT + i] = clamp(values[i], -_LARGEST, _LARGEST)
