"""The features that only a model reads: finer timing, the P and T waves, and parts of the QRS."""

from beatline.core.base.arithmetic import approach, clamp, contrast, i32, log2, memory_bits, shrink
from beatline.core.base.kernel import Vector, inline_kernel, kernel
from beatline.core.base.shapes import NORM_BITS, SLOTS, likeness
from beatline.core.base.units import FINE_STEPS, MEAN_STEPS, SHORT_MEMORY, fraction, samples
from beatline.core.heart import atria, regularity, sinus
from beatline.core.heart.sinus import Sinus
from beatline.core.heart.state import Heart
from beatline.core.heart.timing import Timing, ends_early
from beatline.core.lead import p_wave
from beatline.core.lead.fiducial import MARGIN, SPAN, shape_in
from beatline.core.lead.normal_beat import NormalBeat
from beatline.core.lead.p_wave import PWave
from beatline.core.lead.state import Lead
from beatline.core.lead.templates import dominant
from beatline.core.lead.waves import Waves

from . import atrial_features
from .beat_features import BeatFeatures

_TYPICAL_RR = samples(0.8) * FINE_STEPS  # stands in for an unknown one
_KNEE = 16  # of contrast, 6%: smaller changes of RR count in proportion, larger ones by their ratio
_LARGEST_CONTRAST = 200
_LARGEST_EVIDENCE = 1000

# Added before a logarithm: less than this is noise in any patient.
_LEAST_CHANGE = MEAN_STEPS
_LEAST_IRREGULARITY = 32
_LEAST_MISMATCH = fraction(0.025)
_LEAST_ENERGY = (1 << 2 * NORM_BITS) // 100

# Parts of a shape, in its own samples.
_CORE = 12, 20  # of the slope: 20 ms to each side of the R peak
_TAIL = 23, SPAN  # from 35 ms after it, when a narrow QRS is over
_PART = 8  # samples of the body, 80 ms
_QRS_START = 2
_T_START = 22

_TEMPLATE_STEPS = 8
_TEMPLATE_LIMIT = 1000


@kernel
def describe(features: BeatFeatures, lead: Lead, heart: Heart) -> None:
    """Call this after `beat_features.describe`, and before the timing learns from the beat."""
    timing, normal_shape = heart.timing, lead.templates.is_normal > 0
    sinus.measure(heart.sinus, timing.rr, lead.normal_beat.count == 0)
    regularity.follow(heart.regularity, timing.rr, normal_shape and timing.after_normal > 0)
    p_wave.compare(lead.p_wave, lead.waves, heart.sinus.run)
    atria.read_waves(lead, heart)
    atrial_features.describe(features, lead)

    _describe_timing(features, timing, heart.sinus)
    _describe_rhythm(features, heart)
    _describe_p_wave(features, lead.p_wave, lead.waves)
    _describe_t_wave(features, lead.normal_beat, lead.waves)
    _describe_qrs(features, lead, heart)
    own = lead.template_stats.own
    count = lead.templates.slots[own].count if own < SLOTS else 1
    _describe_template(features, lead.by_template[own].means, memory_bits(count, SHORT_MEMORY))

    sinus_p, blocked = p_wave.run_looks_sinus(lead.p_wave), heart.reports.beat.blocked > 0
    sinus.learn(heart.sinus, timing, heart.regularity, normal_shape, sinus_p, blocked)
    if normal_shape and not heart.sinus.run:
        p_wave.learn(lead.p_wave, lead.waves)


@inline_kernel
def _squash(change: int) -> int:
    size = log2(min(abs(change), _LARGEST_CONTRAST) + _KNEE) - log2(_KNEE)
    return size if change > 0 else -size


@inline_kernel
def _describe_timing(features: BeatFeatures, timing: Timing, node: Sinus) -> None:
    rr = timing.rr
    features.early_category = ends_early(timing.category)
    features.rr = contrast(rr, _TYPICAL_RR)
    features.early_before = features.early
    features.early = _squash(node.early)
    features.early_for_mean = _squash(contrast(node.mean_rr >> sinus.EXTRA_BITS, rr))
    features.early_for_last = _squash(contrast(node.last_on_time, rr))
    features.pause = _squash(timing.pause)
    both = rr + timing.next_rr if rr else 0
    features.compensation = _squash(contrast(both, 2 * (node.rr >> sinus.EXTRA_BITS)))
    pair = rr + timing.previous_rr if rr and timing.previous_rr else 0
    features.pair = _squash(contrast(pair, 2 * (node.rr >> sinus.EXTRA_BITS)))
    features.trend = _squash(contrast(timing.next_rr, timing.previous_rr))
    features.after_normal = timing.after_normal


@inline_kernel
def _describe_rhythm(features: BeatFeatures, heart: Heart) -> None:
    timing, order = heart.timing, heart.regularity
    features.run = log2(heart.sinus.run + 1)
    features.early_share = heart.sinus.early_share
    features.irregularity = log2(timing.irregularity + _LEAST_IRREGULARITY)
    features.jitter = order.jitter
    features.recent_change = log2(order.recent_change + _LEAST_CHANGE)
    features.novelty = _squash(order.novelty)
    features.usual_novelty = log2(order.usual_novelty + _LEAST_CHANGE)


@inline_kernel
def _describe_p_wave(features: BeatFeatures, node: PWave, waves: Waves) -> None:
    features.p_match = node.match
    features.p_match_to_last = node.match_to_last
    features.p_run_match = node.run_match
    features.p_likeness = likeness(node.usual_match - _LEAST_MISMATCH)
    features.p_mismatch = features.p_likeness - likeness(node.match - _LEAST_MISMATCH)
    features.p_constancy = likeness(node.constancy - _LEAST_MISMATCH)
    features.p_size_gap = waves.p_size - node.size


@inline_kernel
def _describe_t_wave(features: BeatFeatures, normal_beat: NormalBeat, waves: Waves) -> None:
    features.t_likeness = likeness(normal_beat.usual_t_match - _LEAST_MISMATCH)
    features.t_mismatch = features.t_likeness - likeness(normal_beat.t_match - _LEAST_MISMATCH)
    features.t_share = waves.t_size - waves.body_size
    # After a PVC the T wave points the other way from the QRS.
    qrs = t_wave = -(_PART // 2) * (i32(waves.body[0]) + i32(waves.body[1]))
    for i in range(_PART):
        qrs += waves.body[_QRS_START + i]
        t_wave += waves.body[_T_START + i]
    features.discordance = -shrink(qrs, 3) * shrink(t_wave, 3) >> 14


@inline_kernel
def _describe_qrs(features: BeatFeatures, lead: Lead, heart: Heart) -> None:
    usual, slope = dominant(lead.templates), shape_in(lead.fiducial).slope
    features.size_gap = lead.waves.body_size - usual.size
    distance = tail = usual_tail = _LEAST_ENERGY
    for i in range(_CORE[0], _CORE[1]):
        gap = i32(slope[MARGIN + i]) - i32(usual.slope[i])
        distance += gap * gap
    for i in range(_TAIL[0], _TAIL[1]):
        tail += i32(slope[MARGIN + i]) * i32(slope[MARGIN + i])
        usual_tail += i32(usual.slope[i]) * i32(usual.slope[i])
    features.core_distance = log2(distance) - log2(_LEAST_ENERGY)
    features.tail_gap = log2(tail) - log2(usual_tail)
    features.evidence = clamp(heart.decision.beat.evidence, -_LARGEST_EVIDENCE, _LARGEST_EVIDENCE)
    features.noise = heart.rr_model.noise


@inline_kernel
def _describe_template(features: BeatFeatures, means: Vector, bits: int) -> None:
    """What is doubtful in one beat is plain in the mean over its template."""
    features.template_mismatch = _follow(means, 0, features.mismatch, bits)
    features.template_t_mismatch = _follow(means, 1, features.t_mismatch, bits)
    features.template_t_size_gap = _follow(means, 2, features.t_size_gap, bits)
    features.template_p_size_gap = _follow(means, 3, features.p_size_gap, bits)
    features.template_size_gap = _follow(means, 4, features.size_gap, bits)
    features.template_tail_gap = _follow(means, 5, features.tail_gap, bits)
    features.template_discordance = _follow(means, 6, features.discordance, bits)
    features.template_compensation = _follow(means, 7, features.compensation, bits)
    features.template_early = _follow(means, 8, features.early_for_last, bits)
    features.template_bare_p_match = _follow(means, 9, features.bare_p_best_match, bits)


@inline_kernel
def _follow(means: Vector, index: int, value: int, bits: int) -> int:
    target = clamp(value, -_TEMPLATE_LIMIT, _TEMPLATE_LIMIT) * _TEMPLATE_STEPS
    means[index] = approach(means[index], target, bits)
    return int(means[index])
