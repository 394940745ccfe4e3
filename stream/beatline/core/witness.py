"""What the beat detector can say of late: when a heart last beat, and how plainly."""

import numpy as np

from .arithmetic import approach, clamp, contrast, log2, memory_bits
from .crests import CLOSING_DELAY
from .filters import ENVELOPE_PER_MV
from .kernel import Record, inline_kernel, kernel, record
from .legibility import TOO_NOISY
from .units import UNITS_PER_MV, aged, elapsed, octaves, samples
from .waves import SIZE_STEPS

STEPS = 16  # means are kept this much finer than what they follow
_RECENT_BITS = 1  # the testimony follows the last two or three beats
_SIZE_BITS = 4
# Those of a narrow beat of 1 mV stand in until there has been one.
_TYPICAL_HEIGHT, _TYPICAL_SIZE = log2(ENVELOPE_PER_MV), log2(2 * UNITS_PER_MV)
_LARGEST_CHANGE = 128  # of contrast, 65%
_AGES = samples(0.5), samples(8)

# When the ventricles stand still the detector lowers its threshold, and would find the P waves.
_FAINT = octaves(2)  # under the size of the patient's beats
_SHARP = octaves(4)  # of bluntness; no P wave is as sharp
_SAME_SHAPE = octaves(3.25)  # a correlation of 0.9: it is the gain that fell
_CLEAR = octaves(1.5)  # of prominence, which the waves of noise and of VF seldom have

TESTIMONY = record(
    distance=np.int16,
    bluntness=np.int16,
    prominence=np.int16,
    evidence=np.int16,
    kind_count=np.int16,
    rr=np.int16,
    rr_change=np.int16,
    width=np.int16,
    p_match=np.int16,
    noise=np.int16,
    silence=np.int16,
)

WITNESS = record(
    recent=(TESTIMONY, 1),
    time=np.int32,  # of the last beat that was not faint
    # Logarithms for the patient's clear, usual beats, times STEPS. They never sink in a silence.
    height=np.int32,
    size=np.int32,
    count=np.int32,
    dominant=np.int32,  # the template that those beats had
    faint=np.int32,  # whether the last beat was
)


@inline_kernel
def hear(witness: Record, state: Record) -> None:
    beat, features, timing = state.qrs.beat[0], state.features, state.timing
    size, dominant = state.waves.body_size // SIZE_STEPS, state.templates.dominant
    usual = beat.likeness >= _SAME_SHAPE
    small = witness.count > 0 and size < beat_size(witness) - _FAINT
    # In time the P waves would become the dominant shape themselves.
    witness.faint = (
        small and beat.bluntness > _SHARP and not (usual and dominant == witness.dominant)
    )
    if not witness.faint:
        witness.time = beat.time
        typical = usual or state.templates.slot == dominant  # pacing spikes spoil the likeness
        if typical and beat.prominence >= _CLEAR and state.spacing.noise < TOO_NOISY:
            witness.dominant = dominant
            witness.count = min(witness.count + 1, 1 << _SIZE_BITS)
            witness.height = _learn(witness.height, beat.height, witness.count)
            witness.size = _learn(witness.size, size, witness.count)
    recent = witness.recent[0]
    recent.distance = _follow(recent.distance, features.distance)
    recent.bluntness = _follow(recent.bluntness, features.bluntness)
    recent.prominence = _follow(recent.prominence, features.prominence)
    recent.evidence = _follow(recent.evidence, features.evidence)
    recent.kind_count = _follow(recent.kind_count, features.kind_count)
    recent.rr = _follow(recent.rr, features.rr)
    change = min(abs(contrast(timing.rr, timing.previous_rr)), _LARGEST_CHANGE)
    recent.rr_change = _follow(recent.rr_change, change)
    recent.width = _follow(recent.width, features.width)
    recent.p_match = _follow(recent.p_match, features.p_match)


@inline_kernel
def _follow(mean: int, value: int) -> int:
    return approach(mean, value * STEPS, _RECENT_BITS)


@inline_kernel
def _learn(mean: int, value: int, count: int) -> int:
    return approach(mean, value * STEPS, memory_bits(count, _SIZE_BITS))


@inline_kernel
def beat_height(witness: Record) -> int:
    return int(witness.height // STEPS) if witness.count else _TYPICAL_HEIGHT


@inline_kernel
def beat_size(witness: Record) -> int:
    return int(witness.size // STEPS) if witness.count else _TYPICAL_SIZE


@kernel
def silence(witness: Record, candidates: Record, now: int) -> int:
    """Samples without a beat, up to the first wave that may yet be one. Call this on every hop."""
    witness.time = aged(witness.time, now)
    unknown = CLOSING_DELAY
    for index in range(candidates.count):
        wave = candidates.queue[index]
        if not wave.described or wave.evidence > 0:
            unknown = elapsed(wave.time, now)
            break
    return max(elapsed(witness.time, now) - unknown, 0)


@inline_kernel
def testify(testimony: Record, state: Record, silent: int) -> None:
    recent = state.witness.recent[0]
    testimony.distance = recent.distance
    testimony.bluntness = recent.bluntness
    testimony.prominence = recent.prominence
    testimony.evidence = recent.evidence
    testimony.kind_count = recent.kind_count
    testimony.rr = recent.rr
    testimony.rr_change = recent.rr_change
    testimony.width = recent.width
    testimony.p_match = recent.p_match
    testimony.noise = state.spacing.noise
    testimony.silence = log2(clamp(silent, *_AGES))
