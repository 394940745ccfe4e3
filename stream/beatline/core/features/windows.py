"""Every 0.64 s, what there is to say about the signal as a whole."""

from beatline.core.base.arithmetic import log2
from beatline.core.base.clocks import CLOCK_MASK, elapsed
from beatline.core.base.cusum import MARGIN
from beatline.core.base.filters import ENVELOPE_PER_MV, HISTORY, smooth_at
from beatline.core.base.kernel import Int32, Struct, field_names, inline_kernel, kernel
from beatline.core.base.units import HOP, TICK, fraction, octaves, samples
from beatline.core.heart.decision import Decision
from beatline.core.heart.hidden_beats import TRACE
from beatline.core.heart.state import Heart
from beatline.core.lead import mains, pacing, signal_level
from beatline.core.lead.gaps import hiding_since
from beatline.core.lead.noise_level import around
from beatline.core.lead.normal_beat import TYPICAL_SIZE, beat_height, beat_size
from beatline.core.lead.state import Lead
from beatline.core.lead.waveform import HOPS, Hops, Waveform, raw_steps

from . import last_beat
from .last_beat import BeatSummary

VERSION = 1

# A window with such spikes in both halves is an ordinary ECG, and needs no closer look.
_SPIKY = octaves(2.25)  # the highest envelope over its mean
_SMALL = log2(ENVELOPE_PER_MV // 4)  # lower beats do not make a flat signal count as active
_ESTABLISHED = 4  # beats of one shape; the knocks on an unworn device give one or two
_OUTAGE = 3  # hops: time enough to move an electrode, and for every earlier beat to be confirmed
_ACTIVITY_REACH = samples(1.28) // TICK
# On both rails, and mostly there: the signal swings from one end of the range to the other.
_FEWEST_ON_A_RAIL, _FEWEST_ON_BOTH = 8, 72  # of the 128 values in a window
# Against the size of a beat: one and a half times its height, and a count or two of a 10-bit ADC.
_FAR, _FLICKER = octaves(0), octaves(-7)
_VT_CYCLES = samples(60 / 220), samples(60 / 118)  # over 220 a minute it is flutter
_STEADY = fraction(0.85)  # of correlation; the steps of a run do not reach it
_WIDE_CREST = octaves(2.25)  # the steepest slope over the mean; a narrow QRS has more


class WindowFeatures(Struct):
    waveform: Waveform
    beats: BeatSummary


NAMES = field_names(WindowFeatures.dtype)
SCORES = "vf", "vt", "noise"


class Window(Struct):
    lost: Int32  # samples of this hop that were missing
    flagged: Int32  # whether the device gave a lead that is off as the reason
    constant: Int32  # samples of this hop in which nothing moved
    railed: Int32
    pinned: Int32  # whether it is all but still, far from where the beats stood: on one rail
    floating: Int32  # whether hum has taken their place
    beatless: Int32  # samples since the last beat
    confirmed_gap: Int32  # those of them that will not turn out to hold one
    lost_since_beat: Int32  # and those in which a gap would have hidden one
    has_trace: Int32  # whether a wave in them is tall enough for what is left of such a beat
    activity: Int32  # the logarithm of the envelope over the height of the patient's beats
    jump: Int32  # that of the baseline's move since the last hop, over their size
    swing: Int32  # the same, but over no less than a typical size
    hiss: Int32  # that of the unfiltered steps, over their size
    established: Int32  # whether enough of them have been seen for a rhythm
    cycle: Int32  # the samples in which a wide, steady tachycardia repeats; 0 for any other wave
    steadiness: Int32  # how well any wave repeats at the rate of a VT; 0 at another rate
    failures: Int32  # new attempts to pace that no beat followed
    failure_age: Int32  # samples since the last pulse whose outcome is known
    recent_paced: Int32  # see `pacing`
    measured: Int32  # whether the features are new, and a model should score them
    # The model's scores, for which see `cusum`. Until it has run, they say no.
    vf: Int32
    vt: Int32
    noise: Int32


class Windows(Struct):
    facts: Window
    features: WindowFeatures


@kernel
def gather_facts(facts: Window, lead: Lead, decision: Decision) -> None:
    hops, now = lead.hops, lead.filters.now
    # Pulses show that the electrodes are on, however little is left without them.
    is_paced = pacing.since_pulse(lead.pacing, now) < HISTORY
    facts.lost, facts.constant = hops.lost, hops.constant * (not is_paced)
    facts.flagged = lead.filters.lead_off
    height = beat_height(lead.normal_size)
    facts.confirmed_gap = last_beat.confirmed_gap(decision, lead.candidates, now)
    facts.beatless = elapsed(decision.clear_time, now)
    facts.lost_since_beat = hiding_since(lead.gaps, decision.clear_time, now)
    facts.has_trace = decision.passed > height + TRACE[0]
    facts.activity = around(lead.noise_level, now, now, _ACTIVITY_REACH) - max(height, _SMALL)
    facts.established = lead.normal_size.count >= _ESTABLISHED
    _describe_baseline(facts, lead)
    _describe_pacing(facts, lead)
    is_blind = facts.lost + facts.constant == HOP or facts.pinned or facts.floating or facts.railed
    hops.blind = min(hops.blind + 1, _OUTAGE) if is_blind else 0

    hops.count = min(hops.count + 1, HOPS)
    has_signal = hops.lost + hops.constant < HOP
    facts.measured = hops.count == HOPS and has_signal
    facts.measured &= hops.constant > 0 or not _is_plain(lead)
    facts.railed = facts.cycle = facts.steadiness = decision.cycle = 0
    facts.vf = facts.vt = facts.noise = -MARGIN


@inline_kernel
def is_outage(hops: Hops) -> bool:
    return hops.blind == _OUTAGE


@inline_kernel
def is_measured(facts: Window) -> bool:
    return facts.measured > 0


@inline_kernel
def conclude(windows: Windows, lead: Lead, heart: Heart) -> None:
    """Add the facts that the waveform gives."""
    facts, shape = windows.facts, windows.features.waveform
    last_beat.summarise(
        windows.features.beats, lead.candidates, heart.rr_model.noise, facts.confirmed_gap
    )
    if _VT_CYCLES[0] <= shape.cycle.length <= _VT_CYCLES[1]:
        facts.steadiness = shape.cycle.regularity
    if facts.steadiness >= _STEADY and shape.slope.crest < _WIDE_CREST:
        facts.cycle = heart.decision.cycle = shape.cycle.length
        # Its beats may be far too blunt for the threshold that sharp ones left.
        signal_level.lower(lead.signal_level, log2(max(lead.hops.tops[0], lead.hops.tops[1])))
    facts.railed = (
        min(shape.upper_rail, shape.lower_rail) >= _FEWEST_ON_A_RAIL
        and shape.upper_rail + shape.lower_rail >= _FEWEST_ON_BOTH
    )


@inline_kernel
def _describe_baseline(facts: Window, lead: Lead) -> None:
    hops, normal, size = lead.hops, lead.normal_size, beat_size(lead.normal_size)
    moved = log2(abs(hops.baseline - hops.last_baseline) // (HOP // TICK))
    facts.jump, facts.swing = moved - size, moved - max(size, TYPICAL_SIZE)
    hops.last_baseline = hops.baseline
    steps = raw_steps(lead.filters)
    facts.hiss = steps - size
    is_humming = mains.has_grown(lead.mains, lead.filters, facts.beatless, size, steps)
    facts.floating = is_humming and facts.established and facts.confirmed_gap > _OUTAGE * HOP
    away = abs(smooth_at(lead.filters, 0) - normal.baseline)
    is_far = normal.has_baseline and log2(away) > size + _FAR
    facts.pinned = is_far and max(facts.jump, facts.hiss) < _FLICKER


@inline_kernel
def _describe_pacing(facts: Window, lead: Lead) -> None:
    pulses, now = lead.pacing, lead.filters.now
    if pulses.waiting:
        pacing.count_failures(pulses, facts.beatless, facts.confirmed_gap, now)
    facts.failures, facts.recent_paced, pulses.failures = pulses.failures, pulses.recent_paced, 0
    facts.failure_age = elapsed(pulses.times[min(pulses.waiting, pacing.KEPT - 1)], now)


@inline_kernel
def _is_plain(lead: Lead) -> bool:
    now, tops = lead.filters.now, lead.hops.tops
    for half in range(2):
        middle = (now - (2 * half + 1) * HOP) & CLOCK_MASK
        floor = around(lead.noise_level, now, middle, HOP // TICK)
        if log2(max(tops[2 * half], tops[2 * half + 1])) < floor + _SPIKY:
            return False
    return True
