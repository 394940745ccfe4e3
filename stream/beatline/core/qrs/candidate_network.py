"""A small network gives each doubtful candidate its points, from the 0.8 s of ECG around it.

`evidence` sees the wave alone. What stands before and after it tells a wide PVC from a step of the
baseline, and a small beat from a P wave.
"""

import numpy as np

from beatline.core.base import network
from beatline.core.base.arithmetic import clamp, i32, log2, shrink
from beatline.core.base.clocks import CLOCK_MASK, elapsed
from beatline.core.base.filters import copy_smooth, segment_at
from beatline.core.base.kernel import Record, Vector, inline_kernel, kernel, record
from beatline.core.base.shapes import normalise
from beatline.core.base.units import octaves, samples

from .evidence import NEAR_REACH
from .fiducial import SPAN
from .noise_level import around
from .rr_model import NOISE_REACH

VERSION = 1
POINTS_PER_LOGIT = 64  # as `rr_model` weighs the odds of an interval

# A wave like the normal beat that stands well out of the noise needs no network.
_PLAIN_LIKENESS, _PLAIN_PROMINENCE = octaves(4.125), octaves(2.125)
_PLAIN_EVIDENCE = 300  # points; a P wave can have that shape, but is low beside its QRS
_PLAIN_POINTS = 500
_HOPELESS = -500  # points of evidence; nor does such a wave, of which one in 400 is a beat
# Both halves of a wide or a paced QRS can pass for a beat. The evidence then picks the same one.
_ONE_QRS, _CONVINCING, _LESSER_HALF = samples(0.130), 200, 150  # the last two are points
_NEXT_CYCLE = 3, 4  # of the cycle; a wave that comes sooner is the other flank of the same beat
_CYCLE_DEPTH = octaves(1.25)  # under the beat before; a lower wave is the T wave of the last one

_BLOCK, _BLOCKS = samples(0.060), 13  # the mean slope and curvature of each are inputs
_LENGTH = _BLOCK * _BLOCKS + 2
_MIDDLE = _LENGTH // 2
_READY = _MIDDLE + 4  # samples after the R peak, when all of that has passed the filters
# The slopes themselves are inputs too: at 50 Hz, at 100 Hz around the QRS, and at 50 Hz again.
_BEFORE, _WITHIN, _AFTER = 13, 20, 14  # with 96 inputs in all, every loop is whole vectors
_SLOPES = _BEFORE + _WITHIN + _AFTER
_QUIET_BLOCK = 16 * _BLOCK  # added before a logarithm: a fortieth of the QRS's slope
_USUAL_BLOCK = octaves(11)
_EARLIER = samples(0.6)  # before the wave, where the noise level is taken once more
_AFTER_T_WAVE = samples(0.55)  # from a beat; later timing is left to `rr_model`

_CONTEXT = (
    "evidence", "shape_score", "likeness", "aligned_likeness", "repetition", "bluntness",
    "usual_bluntness", "same_polarity", "over_level", "over_usual", "over_tallest", "prominence",
    "near_prominence", "noise", "noise_before", "has_level", "normal_count", "slide",
    "usual_distance", "whole", "over_t_wave", "since_beat", "over_beat",
)  # fmt: skip
NAMES = (
    *(f"slope_{index}" for index in range(_SLOPES)),
    *(f"{band}_{index}" for index in range(_BLOCKS) for band in ("mean_slope", "mean_curvature")),
    *_CONTEXT,
)
_FIRST_CONTEXT = len(NAMES) - len(_CONTEXT)
HIDDEN = 32, 16
WEIGHTS, _WORK = network.layout(len(NAMES), *HIDDEN)

CANDIDATE_NETWORK = record(
    slopes=(np.int32, _LENGTH + 2),
    work=_WORK,
    time=np.int32,  # of the candidate that the inputs are for
)


@inline_kernel
def is_due(candidates: Record, now: int) -> bool:
    """Whether the oldest candidate that has no final points can now get them."""
    if candidates.scored == candidates.count:
        return False
    return elapsed(candidates.queue[candidates.scored].time, now) >= _READY


@inline_kernel
def pass_plain(state: Record) -> None:
    """The candidates must have their evidence."""
    candidates = state.candidates
    while candidates.scored < candidates.count:
        candidate = candidates.queue[candidates.scored]
        stands_out = candidate.prominence >= _PLAIN_PROMINENCE
        usual = candidate.likeness >= _PLAIN_LIKENESS and candidate.evidence >= _PLAIN_EVIDENCE
        if usual and stands_out:
            _give_points(state, _PLAIN_POINTS)
        elif candidate.evidence < _HOPELESS:
            _give_points(state, candidate.evidence)
        else:
            return


@kernel
def _give_points(state: Record, points: int) -> None:
    candidates, cycle = state.candidates, state.windows.facts[0].cycle
    candidate = candidates.queue[candidates.scored]
    if cycle and points < _PLAIN_POINTS and _keeps_the_cycle(_beat_before(state), candidate, cycle):
        points = _PLAIN_POINTS
    candidate.points = points
    if candidates.scored:
        other = candidates.queue[candidates.scored - 1]
        apart = min(elapsed(other.time, candidate.time), elapsed(candidate.time, other.time))
        if apart < _ONE_QRS and min(points, other.points) >= _CONVINCING:
            most, first = max(points, other.points), other.evidence >= candidate.evidence
            other.points = most if first else most - _LESSER_HALF
            candidate.points = most - _LESSER_HALF if first else most
    candidates.scored += 1


@kernel
def _beat_before(state: Record) -> Record:
    before = state.decision.beat[0]
    for index in range(state.candidates.scored):
        if state.candidates.queue[index].points >= _CONVINCING:
            before = state.candidates.queue[index]
    return before


@inline_kernel
def _keeps_the_cycle(before: Record, candidate: Record, cycle: int) -> bool:
    """The waves of a smooth VT are like those of movement one by one, but repeat as no others."""
    since = elapsed(before.time, candidate.time)
    is_tall = candidate.height > before.height - _CYCLE_DEPTH
    return bool(
        since >= cycle * _NEXT_CYCLE[0] // _NEXT_CYCLE[1] and (is_tall or since > 2 * cycle)
    )


@kernel
def describe(state: Record, level: int, tallest: int, t_height: int) -> None:
    """Set the inputs for the candidate that is due. `t_height` is that of the normal T wave."""
    own, candidate = state.candidate_network, state.candidates.queue[state.candidates.scored]
    own.time = candidate.time
    copy_smooth(state.filters, candidate.time - _MIDDLE - 1, own.slopes, _LENGTH + 2)
    for i in range(_LENGTH):
        own.slopes[i] = i32(i32(own.slopes[i + 2] - own.slopes[i]) * i32(candidate.polarity))
    normalise(own.slopes, own.slopes, (_LENGTH - SPAN) // 2, SPAN)
    _describe_waves(own.work.inputs, own.slopes)
    _describe_context(own.work.inputs, state, candidate, level, tallest, t_height)


@inline_kernel
def score(state: Record, weights: Record) -> None:
    """Give its points to the candidate that was described."""
    logit = network.run(weights, state.candidate_network.work)
    logit = clamp(logit, -network.LARGEST_VALUE, network.LARGEST_VALUE)
    _give_points(state, logit * POINTS_PER_LOGIT >> network.VALUE_BITS)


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
def _describe_context(
    inputs: Vector, state: Record, candidate: Record, level: int, tallest: int, t_height: int
) -> None:
    """In the order of _CONTEXT. The factors bring each to a spread of about 1 for the network."""
    now, time, height = state.filters.now, candidate.time, candidate.height
    shapes, noise = state.templates, state.noise_level
    usual = shapes.slots[shapes.dominant]
    first = segment_at(state.filters, (time - _MIDDLE) & CLOCK_MASK)
    before = _beat_before(state)
    since_beat = min(elapsed(before.time, time), _AFTER_T_WAVE) if before.height else _AFTER_T_WAVE
    values = (
        i32(candidate.evidence),
        i32(2 * candidate.shape_score),
        i32(8 * candidate.likeness),
        i32(8 * candidate.aligned_likeness),
        i32(8 * candidate.repetition),
        i32(8 * candidate.bluntness),
        i32(state.template_stats.slots[shapes.dominant].bluntness >> 1),
        i32(128 * candidate.polarity * usual.polarity),
        i32(16 * (height - level)),
        i32(16 * (height - (usual.height or level))),
        i32(16 * (height - tallest)),
        i32(16 * candidate.prominence),
        i32(16 * (height - around(noise, now, time, NEAR_REACH))),
        i32(16 * (height - around(noise, now, now, NOISE_REACH))),
        i32(16 * (height - around(noise, now, time - _EARLIER, NEAR_REACH))),
        i32(256 * (state.signal_level.height > 0)),
        i32(8 * log2(min(usual.count, 16) + 1)),
        i32(16 * candidate.slide),
        i32(4 * log2(shapes.usual_distance + 64)),
        i32(256 * (first == segment_at(state.filters, now))),
        i32(16 * (height - t_height) * (usual.count > 0)),
        i32(32 * (log2(since_beat) - log2(_AFTER_T_WAVE))),
        i32(16 * (height - before.height) * (since_beat < _AFTER_T_WAVE)),
    )
    for i in range(len(values)):
        inputs[_FIRST_CONTEXT + i] = clamp(values[i], -2048, 2048)
