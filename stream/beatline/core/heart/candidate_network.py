"""A small network gives each doubtful candidate its points, from the 0.8 s of ECG around it.

`evidence` sees the wave alone. What stands before and after it tells a wide PVC from a step of the
baseline, and a small beat from a P wave.
"""

from beatline.core.base import network
from beatline.core.base.arithmetic import clamp
from beatline.core.base.clocks import elapsed
from beatline.core.base.filters import Filters
from beatline.core.base.kernel import Array, Int16, array, inline_kernel, kernel
from beatline.core.base.network import Activations, Network
from beatline.core.base.units import octaves, samples
from beatline.core.lead.candidates import Candidate, Candidates
from beatline.core.lead.evidence import FULL_LIKENESS
from beatline.core.lead.normal_beat import NormalSize, beat_height
from beatline.core.lead.state import Lead

from . import candidate_inputs
from .candidate_inputs import CONVINCING, NAMES, READY, beat_before
from .decision import CLEAR, Decision
from .rr_model import NETWORK_DISCOUNT, RrModel

VERSION = 1
POINTS_PER_LOGIT = 64  # as `rr_model` weighs the odds of an interval

# A wave like the normal beat that stands well out of the noise needs no network.
_PLAIN_PROMINENCE = octaves(2.125)
_PLAIN_DEPTH = octaves(1.5)  # under the normal beat; P waves alone soon have a template too
_PLAIN_POINTS = 500
_HOPELESS = -500  # points of evidence; nor does such a wave, of which one in 400 is a beat
# Both halves of a wide or a paced QRS can pass for a beat. The evidence then picks the same one.
_ONE_QRS = samples(0.130)
_NEXT_CYCLE = 3, 4  # of the cycle; a wave that comes sooner is the other flank of the same beat

HIDDEN = 64, 16
WEIGHTS = network.layout(len(NAMES), *HIDDEN)


class CandidateNetwork(Activations):
    inputs: Array[Int16] = array(len(NAMES))
    first: Array[Int16] = array(HIDDEN[0])
    second: Array[Int16] = array(HIDDEN[1])
    work: candidate_inputs.Work


@inline_kernel
def is_due(candidates: Candidates, filters: Filters) -> bool:
    """Whether the oldest candidate that has no final points can now get them."""
    if candidates.scored == candidates.count:
        return False
    return elapsed(candidates.queue[candidates.scored].time, filters.now) >= READY


@inline_kernel
def take_over(decision: Decision, rr_model: RrModel, candidates: Candidates) -> None:
    """Let the search trust only the network's points, and lean on them for P and T waves."""
    decision.final, rr_model.discount = candidates.scored, NETWORK_DISCOUNT


@kernel
def pass_plain(candidates: Candidates, decision: Decision, normal: NormalSize) -> None:
    """The candidates must have their evidence."""
    while candidates.scored < candidates.count:
        candidate = candidates.queue[candidates.scored]
        stands_out = candidate.prominence >= _PLAIN_PROMINENCE
        # A P wave can have the normal shape, but is low beside its QRS, and so lacks the evidence.
        usual = candidate.likeness >= FULL_LIKENESS and candidate.evidence >= CLEAR
        is_small = normal.count > 0 and candidate.height < beat_height(normal) - _PLAIN_DEPTH
        if usual and stands_out and not is_small:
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
            other.points = most if first else most - CONVINCING
            candidate.points = most - CONVINCING if first else most
    candidates.scored += 1


@inline_kernel
def _keeps_the_cycle(candidates: Candidates, decision: Decision, candidate: Candidate) -> bool:
    """The waves of a smooth VT are like those of movement one by one, but repeat as no others."""
    time, _ = beat_before(candidates, decision)
    return elapsed(time, candidate.time) >= decision.cycle * _NEXT_CYCLE[0] // _NEXT_CYCLE[1]


@kernel
def describe(own: CandidateNetwork, lead: Lead, decision: Decision) -> None:
    """Set the inputs for the candidate that is due."""
    candidate_inputs.describe(own.inputs, own.work, lead, decision)


@inline_kernel
def begin_score(own: CandidateNetwork, weights: Network, index: int) -> None:
    network.begin(weights, own, index)


@inline_kernel
def score(
    own: CandidateNetwork, candidates: Candidates, decision: Decision, weights: Network
) -> None:
    """Give its points to the candidate that was described."""
    logit = network.finish(weights, own)
    logit = clamp(logit, -network.LARGEST_VALUE, network.LARGEST_VALUE)
    _give_points(candidates, decision, logit * POINTS_PER_LOGIT >> network.VALUE_BITS)
