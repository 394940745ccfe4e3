"""Facts about the last beats, for the rhythm stage: when they came, and how clear they were."""

from beatline.core.base.arithmetic import approach, clamp, contrast, log2
from beatline.core.base.clocks import aged, elapsed
from beatline.core.base.filters import smooth_at
from beatline.core.base.kernel import Int16, Struct, inline_kernel, kernel
from beatline.core.base.reports import BeatRow
from beatline.core.base.units import MEAN_STEPS, octaves, samples
from beatline.core.heart.decision import Decision
from beatline.core.heart.state import Heart
from beatline.core.heart.timing import Timing
from beatline.core.lead import pacing
from beatline.core.lead.candidates import Candidates
from beatline.core.lead.envelope_peaks import CLOSING_DELAY
from beatline.core.lead.normal_beat import learn_size
from beatline.core.lead.state import Lead
from beatline.core.lead.waves import SIZE_STEPS

from .beat_features import BeatFeatures
from .readability import TOO_NOISY

_RECENT_BITS = 1  # the summary follows the last two or three beats
_LARGEST_CHANGE = 128  # of contrast, 65%
_BEFORE_QRS = samples(0.08)
_AGES = samples(0.5), samples(8)

_SAME_SHAPE = octaves(3.25)  # a correlation of 0.9
_SHARP = octaves(4)  # of bluntness
_CLEAR = octaves(1.5)  # of prominence, which the waves of noise and of VF seldom have


class BeatSummary(Struct):
    distance: Int16
    bluntness: Int16
    prominence: Int16
    evidence: Int16
    template_count: Int16
    rr: Int16
    rr_change: Int16
    width: Int16
    p_match: Int16
    noise: Int16
    pause: Int16
    points: Int16
    likeness: Int16
    # Of the waves that wait to be confirmed, and so are in the window's newer part.
    waiting_usual: Int16  # how many are like the normal beat
    waiting_sharp: Int16  # and how many are beats as sharp as a conducted one


@inline_kernel
def weigh(row: BeatRow, lead: Lead, heart: Heart) -> None:
    """Say whether it was paced. If it is clear and usual, learn the patient's size from it."""
    beat, normal, shapes = heart.decision.beat, lead.normal_size, lead.templates
    size, usual = lead.waves.body_size // SIZE_STEPS, beat.likeness >= _SAME_SHAPE
    row.paced = pacing.take_beat(
        lead.pacing, beat.time, heart.decision.clear_time, lead.filters.now
    )
    heart.decision.clear_time = beat.time
    typical = usual or shapes.slot == shapes.dominant  # pacing spikes spoil the likeness
    if typical and beat.prominence >= _CLEAR and heart.rr_model.noise < TOO_NOISY:
        learn_size(normal, beat.height, size)
        before_qrs = elapsed(beat.time, lead.filters.now) + _BEFORE_QRS
        normal.baseline, normal.has_baseline = smooth_at(lead.filters, before_qrs), True


@inline_kernel
def follow(recent: BeatSummary, features: BeatFeatures, timing: Timing) -> None:
    recent.distance = _follow(recent.distance, features.distance)
    recent.bluntness = _follow(recent.bluntness, features.bluntness)
    recent.prominence = _follow(recent.prominence, features.prominence)
    recent.evidence = _follow(recent.evidence, features.evidence)
    recent.template_count = _follow(recent.template_count, features.template_count)
    recent.rr = _follow(recent.rr, features.rr)
    change = min(abs(contrast(timing.rr, timing.previous_rr)), _LARGEST_CHANGE)
    recent.rr_change = _follow(recent.rr_change, change)
    recent.width = _follow(recent.width, features.width)
    recent.p_match = _follow(recent.p_match, features.p_match)
    recent.points = _follow(recent.points, features.points)
    recent.likeness = _follow(recent.likeness, features.aligned_likeness)


@inline_kernel
def _follow(mean: int, value: int) -> int:
    return approach(mean, value * MEAN_STEPS, _RECENT_BITS)


@kernel
def confirmed_gap(decision: Decision, candidates: Candidates, now: int) -> int:
    """Samples without a beat, up to the first wave that may yet be one. Call this on every hop."""
    decision.clear_time = aged(decision.clear_time, now)
    unknown = CLOSING_DELAY
    for index in range(candidates.count):
        wave = candidates.queue[index]
        if not wave.described or max(wave.points, wave.evidence) > 0:
            unknown = elapsed(wave.time, now)
            break
    return max(elapsed(decision.clear_time, now) - unknown, 0)


@inline_kernel
def summarise(summary: BeatSummary, candidates: Candidates, noise: int, silent: int) -> None:
    summary.noise, summary.pause = noise, log2(clamp(silent, *_AGES))
    summary.waiting_usual = summary.waiting_sharp = 0
    for index in range(candidates.scored):
        wave = candidates.queue[index]
        summary.waiting_usual += wave.points > 0 and wave.aligned_likeness >= _SAME_SHAPE
        summary.waiting_sharp += wave.points > 0 and wave.bluntness <= _SHARP
