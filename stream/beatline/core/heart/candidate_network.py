"""A small network gives each doubtful candidate its points, from the 0.8 s of ECG around it.

`evidence` sees the wave alone. What stands before and after it tells a wide PVC from a step of the
baseline, and a small beat from a P wave.
"""

from beatline.core.base import network
from beatline.core.base.arithmetic import clamp, i32, log2, shrink
from beatline.core.base.clocks import CLOCK_MASK, elapsed
from beatline.core.base.filters import Filters, copy_smooth, segment_at
from beatline.core.base.kernel import Array, Int16, Int32, Vector, array, inline_kernel, kernel
from beatline.core.base.network import Activations, Network
from beatline.core.base.shapes import normalise
from beatline.core.base.units import octaves, samples
from beatline.core.lead.candidates import Candidate, Candidates, tallest
from beatline.core.lead.evidence import FULL_LIKENESS
from beatline.core.lead.fiducial import SPAN
from beatline.core.lead.noise_level import NEAR_REACH, NOISE_REACH, around
from beatline.core.lead.normal_beat import t_height
from beatline.core.lead.state import Lead
from beatline.core.lead.templates import dominant

from .decision import CLEAR, LATEST_T_WAVE, Decision
from .rr_model import NETWORK_DISCOUNT, RrModel

VERSION = 1
POINTS_PER_LOGIT = 64  # as `rr_model` weighs the odds of an interval

# A wave like the normal beat that stands well out of the noise needs no network.
_PLAIN_PROMINENCE = octaves(2.125)
_PLAIN_POINTS = 500
_HOPELESS = -500  # points of evidence; nor does such a wave, of which one in 400 is a beat
# Both halves of a wide or a paced QRS can pass for a beat. The evidence then picks the same one.
_ONE_QRS, _CONVINCING = samples(0.130), 200  # the second is in points
_NEXT_CYCLE = 3, 4  # of the cycle; a wave that comes sooner is the other flank of the same beat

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
WEIGHTS = network.layout(len(NAMES), *HIDDEN)


class CandidateNetwork(Activations):
    inputs: Array[Int16] = array(len(NAMES))
    first: Array[Int16] = array(HIDDEN[0])
    second: Array[Int16] = array(HIDDEN[1])
    slopes: Array[Int32] = array(_LENGTH + 2)


@inline_kernel
def is_due(candidates: Candidates, filters: Filters) -> bool:
    """Whether the oldest candidate that has no final points can now get them."""
    if candidates.scored == candidates.count:
        return False
    return elapsed(candidates.queue[candidates.scored].time, filters.now) >= _READY


@inline_kernel
def take_over(decision: Decision, rr_model: RrModel, candidates: Candidates) -> None:
    """Let the search trust only the network's points, and lean on them for P and T waves."""
    decision.final, rr_model.discount = candidates.scored, NETWORK_DISCOUNT


@kernel
def pass_plain(candidates: Candidates, decision: Decision) -> None:
    """The candidates must have their evidence."""
    while candidates.scored < candidates.count:
        candidate = candidates.queue[candidates.scored]
        stands_out = candidate.prominence >= _PLAIN_PROMINENCE
        # A P wave can have the normal shape, but is low beside its QRS, and so lacks the evidence.
        usual = candidate.likeness >= FULL_LIKENESS and candidate.evidence >= CLEAR
        if usual and stands_out:
            _give_points(candidates, decision, _PLAIN_POINTS)
        elif candidate.evidence < _HOPELESS:
            _give_points(candidates, decision, candidate.evidence)
        else:
            return


@kernel
def _give_points(candidates: Candidates, decision: Decision, points: int) -> None:
    candidate = candidates.queue[candidates.scored]
    if decision.cycle and _keeps_the_cycle(candidates, decision, candidate):
        points = max(points, _PLAIN_POINTS)
    candidate.points = points
    if candidates.scored:
        other = candidates.queue[candidates.scored - 1]
        apart = min(elapsed(other.time, candidate.time), elapsed(candidate.time, other.time))
        if apart < _ONE_QRS and min(points, other.points) > 0:
            most, first = max(points, other.points), other.evidence >= candidate.evidence
            other.points = most if first else most - _CONVINCING
            candidate.points = most - _CONVINCING if first else most
    candidates.scored += 1


@kernel
def _beat_before(candidates: Candidates, decision: Decision) -> tuple[int, int]:
    """Its time and its height. It may be a convincing candidate that is yet to be confirmed."""
    time, height = decision.beat.time, decision.beat.height
    for index in range(candidates.scored):
        if candidates.queue[index].points >= _CONVINCING:
            time, height = candidates.queue[index].time, candidates.queue[index].height
    return time, height


@inline_kernel
def _keeps_the_cycle(candidates: Candidates, decision: Decision, candidate: Candidate) -> bool:
    """The waves of a smooth VT are like those of movement one by one, but repeat as no others."""
    time, _ = _beat_before(candidates, decision)
    return elapsed(time, candidate.time) >= decision.cycle * _NEXT_CYCLE[0] // _NEXT_CYCLE[1]


@kernel
def describe(own: CandidateNetwork, lead: Lead, decision: Decision) -> None:
    """Set the inputs for the candidate that is due."""
    candidate = lead.candidates.queue[lead.candidates.scored]
    copy_smooth(lead.filters, candidate.time - _MIDDLE - 1, own.slopes, _LENGTH + 2)
    for i in range(_LENGTH):
        own.slopes[i] = i32(i32(own.slopes[i + 2] - own.slopes[i]) * i32(candidate.polarity))
    normalise(own.slopes, own.slopes, (_LENGTH - SPAN) // 2, SPAN)
    _describe_waves(own.inputs, own.slopes)
    _describe_context(own.inputs, lead, candidate, decision)


@inline_kernel
def score(
    own: CandidateNetwork, candidates: Candidates, decision: Decision, weights: Network
) -> None:
    """Give its points to the candidate that was described."""
    logit = network.run(weights, own)
    logit = clamp(logit, -network.LARGEST_VALUE, network.LARGEST_VALUE)
    _give_points(candidates, decision, logit * POINTS_PER_LOGIT >> network.VALUE_BITS)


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
    beat_time, beat_height = _beat_before(lead.candidates, decision)
    highest = tallest(lead.candidates)
    level, t_wave = lead.signal_level.height or highest, t_height(lead.normal_beat)
    # Later timing is left to `rr_model`.
    since_beat = min(elapsed(beat_time, time), LATEST_T_WAVE) if beat_height else LATEST_T_WAVE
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
        i32(16 * (height - beat_height) * (since_beat < LATEST_T_WAVE)),
    )
    for i in range(len(values)):
        inputs[_FIRST_CONTEXT + i] = clamp(values[i], -2048, 2048)
