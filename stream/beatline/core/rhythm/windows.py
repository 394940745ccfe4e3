"""Every 0.64 s, what there is to say about the signal as a whole."""

import numpy as np

from beatline.core.base.arithmetic import log2
from beatline.core.base.clocks import CLOCK_MASK, elapsed
from beatline.core.base.cusum import MARGIN
from beatline.core.base.filters import ENVELOPE_PER_MV, HISTORY, in_gap, smooth_at
from beatline.core.base.kernel import Record, field_names, inline_kernel, kernel, record
from beatline.core.base.units import TICK, fraction, octaves, samples
from beatline.core.qrs import signal_level
from beatline.core.qrs.gaps import TRACE, hiding_since
from beatline.core.qrs.noise_level import around

from . import last_beat, waveform

VERSION = 1
HOP = 16 * TICK  # samples from one window to the next
_HOPS = HISTORY // HOP  # in a window

_CONSTANT = round(0.001 * ENVELOPE_PER_MV)  # quieter than any electrode, yet over rounding errors
# A window with such spikes in both halves is an ordinary ECG, and needs no closer look.
_SPIKY = octaves(2.25)  # the highest envelope over its mean
_SMALL = log2(ENVELOPE_PER_MV // 4)  # lower beats do not make a flat signal count as active
_ESTABLISHED = 4  # beats of one shape; the knocks on an unworn device give one or two
_ACTIVITY_REACH = samples(1.28) // TICK
# On both rails, and mostly there: the signal swings from one end of the range to the other.
_FEWEST_ON_A_RAIL, _FEWEST_ON_BOTH = 8, 72  # of the 128 values in a window
# Against the size of a beat: one and a half times its height, and a count or two of a 10-bit ADC.
_FAR, _FLICKER = octaves(0), octaves(-7)
_VT_CYCLES = samples(60 / 220), samples(60 / 118)  # over 220 a minute it is flutter
_STEADY = fraction(0.85)  # of correlation; the steps of a run do not reach it
_WIDE_CREST = octaves(2.25)  # the steepest slope over the mean; a narrow QRS has more

# The stages of `close`. WAVEFORM has a number for each of `waveform.measure`.
FACTS, WAVEFORM = range(2)
CONCLUSION = WAVEFORM + waveform.STAGES
CLOSED = CONCLUSION + 1

FEATURES = record(waveform=waveform.WAVEFORM, beats=last_beat.BEAT_SUMMARY)
NAMES = field_names(FEATURES)
SCORES = "vf", "vt", "noise"

WINDOW = record(
    lost=np.int32,  # samples of this hop that were missing
    flagged=np.int32,  # whether the device gave a lead that is off as the reason
    constant=np.int32,  # samples of this hop in which nothing moved
    railed=np.int32,
    pinned=np.int32,  # whether it is all but still, far from where the beats stood: on one rail
    beatless=np.int32,  # samples since the last beat
    confirmed_gap=np.int32,  # those of them that will not turn out to hold one
    lost_since_beat=np.int32,  # and those in which a gap would have hidden one
    has_trace=np.int32,  # whether a wave in them is tall enough for what is left of such a beat
    activity=np.int32,  # the logarithm of the envelope over the height of the patient's beats
    jump=np.int32,  # that of the baseline's move since the last hop, over their size
    swing=np.int32,  # the same, but over no less than a typical size
    hiss=np.int32,  # that of the unfiltered steps, over their size
    established=np.int32,  # whether enough of them have been seen for a rhythm
    cycle=np.int32,  # the samples in which a wide, steady tachycardia repeats; 0 for any other wave
    steadiness=np.int32,  # how well any wave repeats at the rate of a VT; 0 at another rate
    measured=np.int32,  # whether the features are new, and a model should score them
    # The model's scores, for which see `cusum`. Until it has run, they say no.
    vf=np.int32,
    vt=np.int32,
    noise=np.int32,
)

WINDOWS = record(
    facts=(WINDOW, 1),
    features=(FEATURES, 1),
    scratch=waveform.SCRATCH,
    lost=np.int32,
    constant=np.int32,
    baseline=np.int32,  # the sum over this hop's ticks
    last_baseline=np.int32,
    tops=(np.int32, _HOPS),  # the highest envelope in each hop, newest first
    hops=np.int32,  # so far, until they fill a window
)


@inline_kernel
def note(windows: Record, filters: Record) -> None:
    """Call this on every tick."""
    windows.tops[0] = max(windows.tops[0], filters.envelope)
    windows.baseline += smooth_at(filters, 0)
    if filters.envelope <= _CONSTANT or in_gap(filters):
        windows.lost += TICK * in_gap(filters)
        windows.constant += TICK * (not in_gap(filters))


@kernel
def close(state: Record) -> None:
    """Call this at the end of each hop, to set the facts."""
    stage = FACTS
    while stage != CLOSED:
        stage = run_stage(state, stage)


@inline_kernel
def run_stage(state: Record, stage: int) -> int:
    """Do one stage of `close`, and name the next."""
    windows = state.windows
    if stage == FACTS:
        _gather_facts(state)
        return WAVEFORM if windows.facts[0].measured else CONCLUSION
    if stage < CONCLUSION:
        shape, height = windows.features[0].waveform, last_beat.beat_height(state.last_beat)
        waveform.measure(shape, windows.scratch, state, height, stage - WAVEFORM)
    else:
        _conclude(state)
    return stage + 1


@inline_kernel
def _gather_facts(state: Record) -> None:
    windows, now = state.windows, state.filters.now
    facts = windows.facts[0]
    facts.lost, facts.constant = windows.lost, windows.constant
    facts.flagged = state.filters.lead_off
    height = last_beat.beat_height(state.last_beat)
    facts.confirmed_gap = last_beat.confirmed_gap(state.last_beat, state.candidates, now)
    facts.beatless = elapsed(state.last_beat.time, now)
    facts.lost_since_beat = hiding_since(state.gaps, state.last_beat.time, now)
    facts.has_trace = state.decision.passed > height + TRACE[0]
    facts.activity = around(state.noise_level, now, now, _ACTIVITY_REACH) - max(height, _SMALL)
    facts.established = state.last_beat.count >= _ESTABLISHED
    _describe_baseline(facts, windows, state.filters, state.last_beat)

    windows.hops = min(windows.hops + 1, _HOPS)
    has_signal = facts.lost + facts.constant < HOP
    facts.measured = windows.hops == _HOPS and has_signal
    facts.measured &= facts.constant > 0 or not _is_plain(state)
    facts.railed = facts.cycle = facts.steadiness = 0
    facts.vf = facts.vt = facts.noise = -MARGIN


@inline_kernel
def _conclude(state: Record) -> None:
    windows, facts = state.windows, state.windows.facts[0]
    if facts.measured:
        shape = windows.features[0].waveform
        last_beat.summarise(windows.features[0].beats, state, facts.confirmed_gap)
        if _VT_CYCLES[0] <= shape.cycle.length <= _VT_CYCLES[1]:
            facts.steadiness = shape.cycle.regularity
        if facts.steadiness >= _STEADY and shape.slope.crest < _WIDE_CREST:
            facts.cycle = shape.cycle.length
        facts.railed = (
            min(shape.upper_rail, shape.lower_rail) >= _FEWEST_ON_A_RAIL
            and shape.upper_rail + shape.lower_rail >= _FEWEST_ON_BOTH
        )
    if facts.cycle:  # its beats may be far too blunt for the threshold that sharp ones left
        signal_level.lower(state.signal_level, log2(max(windows.tops[0], windows.tops[1])))
    for i in range(_HOPS - 1, 0, -1):
        windows.tops[i] = windows.tops[i - 1]
    windows.tops[0] = windows.lost = windows.constant = windows.baseline = 0


@inline_kernel
def _describe_baseline(facts: Record, windows: Record, filters: Record, beats: Record) -> None:
    size = last_beat.beat_size(beats)
    moved = log2(abs(windows.baseline - windows.last_baseline) // (HOP // TICK))
    facts.jump, facts.swing = moved - size, moved - max(size, last_beat.TYPICAL_SIZE)
    windows.last_baseline = windows.baseline
    facts.hiss = waveform.raw_steps(filters) - size
    is_far = beats.has_baseline and log2(abs(smooth_at(filters, 0) - beats.baseline)) > size + _FAR
    facts.pinned = is_far and max(facts.jump, facts.hiss) < _FLICKER


@inline_kernel
def _is_plain(state: Record) -> bool:
    now, tops = state.filters.now, state.windows.tops
    for half in range(2):
        middle = (now - (2 * half + 1) * HOP) & CLOCK_MASK
        floor = around(state.noise_level, now, middle, HOP // TICK)
        if log2(max(tops[2 * half], tops[2 * half + 1])) < floor + _SPIKY:
            return False
    return True
