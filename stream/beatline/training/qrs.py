"""Train the network that tells beats from other waves, on the detector's own candidates.

What it is asked depends on what the detector has found so far, and so on the network itself. Each
round therefore takes new strips through the detector with the network of the round before.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numba import int16
from numpy.typing import NDArray

from beatline.core import pipeline
from beatline.core.base.clocks import elapsed
from beatline.core.base.filters import INPUT_MASK, Filters
from beatline.core.base.kernel import Int64, Struct, inline_kernel
from beatline.core.base.network import VALUE_BITS
from beatline.core.base.units import MISSING, PULSE_MARK, UNITS_PER_MV, samples
from beatline.core.heart.candidate_inputs import NAMES
from beatline.core.heart.candidate_network import HIDDEN, POINTS_PER_LOGIT, VERSION, WEIGHTS
from beatline.core.pipeline import BeforeModels
from beatline.core.stages import Profile, Replacements, select
from beatline.engine.compiler.entries import array_of, compiled_for
from beatline.engine.compiler.joining import join
from beatline.engine.models import QRS
from beatline.engine.network_weights import quantise
from beatline.engine.resampling import Floats
from beatline.engine.workspace import Features, Rows, blank
from beatline.errors import BeatlineError
from beatline_models.card import DEFAULT_POINT
from beatline_models.perceptron import Perceptron

from .job import Job, Trained
from .strips.hard import Material, make_hard
from .strips.sources import gather
from .strips.strip import Strip

_ROUNDS = (2000, 4), (160_000, 28)  # strips, and passes over their candidates
_OWN_SHARE = 0.06  # of those strips, for a user's few records
_STRIPS_AT_ONCE = 250
_PENALTY = 0.02
# Real recordings are kinder than the hard strips. See "What was tuned on" in the docs.
_TRUST = 1.3  # times the log odds, against those of the intervals
_BEAT_BONUS = 0.4  # added to them
_WITHIN = samples(0.1)  # of a reference beat, its nearest candidate is that beat
_PART_OF_IT = samples(0.13)  # and any other may be a part of it
_SHORTEST_GAP = samples(0.1)  # between candidates
_FEWEST = 50  # beats, and other waves
_SCALE = 1 << VALUE_BITS


@dataclass(frozen=True)
class Candidates:
    inputs: Features
    is_beat: NDArray[np.bool_]


def train(job: Job) -> Trained:
    material, network = gather(job), _evidence_alone()
    share = 1 if job.shipped else _OWN_SHARE
    rounds = [(round(strips * share), passes) for strips, passes in _ROUNDS]
    for number, (strips, passes) in enumerate(rounds):
        found = collect(job, material, weights_of(network), strips, number)
        if min(found.is_beat.sum(), (~found.is_beat).sum()) < _FEWEST:
            raise BeatlineError("the records have too few marked beats to learn from")
        inputs = found.inputs / np.float32(_SCALE)
        network = Perceptron.fit(inputs, found.is_beat, HIDDEN, passes, _PENALTY, job.seed)
    weights, biases = network.layers[-1]
    network = Perceptron([*network.layers[:-1], (_TRUST * weights, _TRUST * biases + _BEAT_BONUS)])
    settings = {"hidden": HIDDEN, "rounds": rounds, "penalty": _PENALTY}
    examples = found.inputs, found.is_beat
    card = job.card(QRS, VERSION, NAMES, {DEFAULT_POINT: [0.0]}, {}, examples, settings)
    return Trained(network.export(card, inputs), [])


def weights_of(network: Perceptron) -> Rows:
    parameters = np.concatenate([part.ravel() for layer in network.layers for part in layer])
    return quantise(parameters, np.arange(len(NAMES)), WEIGHTS, "the trained network")


def _evidence_alone() -> Perceptron:
    """A network whose points are the candidate's evidence."""
    sizes = len(NAMES), *HIDDEN, 1
    layers = [(np.zeros((sizes[i + 1], sizes[i])), np.zeros(sizes[i + 1])) for i in range(3)]
    layers[0][0][:2, NAMES.index("evidence")] = 1, -1
    layers[1][0][:2, :2] = np.eye(2)
    layers[2][0][0, :2] = np.array([1, -1]) * _SCALE / POINTS_PER_LOGIT
    return Perceptron(layers)


def collect(job: Job, material: Material, weights: Rows, strips: int, number: int) -> Candidates:
    def batch(index: int) -> Candidates:
        random = np.random.default_rng([job.seed, number, index])
        made = (make_hard(material, random) for _ in range(_STRIPS_AT_ONCE))
        return _joined([find_candidates(strip, weights) for strip in made])

    return _joined(job.each("Making strips", batch, range(-(-strips // _STRIPS_AT_ONCE))))


def _joined(parts: Sequence[Candidates]) -> Candidates:
    return Candidates(
        np.concatenate([part.inputs for part in parts]),
        np.concatenate([part.is_beat for part in parts]),
    )


def find_candidates(strip: Strip, weights: Rows) -> Candidates:
    signal = np.nan_to_num(np.rint(strip.leads[0] * UNITS_PER_MV), nan=MISSING).astype(np.int32)
    marked = strip.marks[signal[strip.marks] != MISSING]
    signal[marked] = signal[marked] & INPUT_MASK | PULSE_MARK
    times = np.empty(len(signal) // _SHORTEST_GAP, np.int64)
    inputs = np.empty((len(times), len(NAMES)), np.int16)
    count = _run()(blank(_Strip.dtype), weights, signal, times, inputs)
    times, inputs, is_beat = times[:count], inputs[:count], np.zeros(count, bool)
    known = strip.known[times.clip(0)]
    if count and len(strip.beats):
        apart: Floats = np.abs(strip.beats[:, None] - times)
        is_beat[apart.argmin(axis=1)[apart.min(axis=1) <= _WITHIN]] = True
        # Either half of a very wide beat will do, and calling one wrong would sow doubt of both.
        known &= is_beat | (apart.min(axis=0) > _PART_OF_IT)
    return Candidates(inputs[known], is_beat[known])


class _Strip(Struct):
    core: BeforeModels
    taken: Int64  # samples
    kept: Int64  # candidates


@inline_kernel
def _count_taken(strip: _Strip, filters: Filters) -> None:
    strip.taken += filters.ready


@inline_kernel
def _keep(strip: _Strip, times: NDArray[np.int64], kept: Features) -> None:
    """The candidate that the network is about to be asked about."""
    lead, inputs = strip.core.lead, strip.core.heart.candidate_network.inputs
    if strip.kept < len(times):
        age = elapsed(lead.candidates.queue[lead.candidates.scored].time, lead.filters.now)
        times[strip.kept] = strip.taken - lead.filters.ready - 1 - age
        for i in range(len(inputs)):
            kept[strip.kept, i] = inputs[i]
        strip.kept += 1


_FINDING_CANDIDATES: Replacements = {
    pipeline.FILTER: (*pipeline.FILTER.body, _count_taken),
    pipeline.ASK_NETWORK: (_keep, *pipeline.ASK_NETWORK.body),
    **dict.fromkeys(
        (pipeline.PEAK_ROW, pipeline.BEAT_ROW, pipeline.WAVEFORM, pipeline.WINDOW_ROW), ()
    ),
    pipeline.INTERVALS: (),
}
_STAGES = join(
    "find_candidates",
    select(pipeline.STAGES, Profile.WHOLE, _FINDING_CANDIDATES),
    ("strip", "weights", "inputs", "times", "kept"),
    {"strip": _Strip},
    first="strip.taken",
)


@compiled_for(*map(array_of, (_Strip, WEIGHTS, np.int32, np.int64)), int16[:, ::1])
def _run(
    strips: Rows, weights: Rows, signal: NDArray[np.int32], times: NDArray[np.int64], kept: Features
) -> int:
    strip: _Strip = strips[0]
    while strip.taken < len(signal):
        _STAGES(strip, weights[0], signal, times, kept)
    return strip.kept
