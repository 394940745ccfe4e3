"""How likely two beats are to follow each other, in the points of `evidence`.

This is the RR window, made soft: the patient's usual intervals earn points, and one that is too
short or too long costs some. Weights are points per octave unless they say otherwise.
"""

from beatline.core.base.arithmetic import approach, clamp, i32, log2, ramp
from beatline.core.base.clocks import LONG_AGO, elapsed
from beatline.core.base.kernel import Array, Int16, Int32, Struct, array, inline_kernel, kernel
from beatline.core.base.units import OCTAVE, SHORT_MEMORY, octaves, samples
from beatline.core.lead.candidates import REFRACTORY, Candidate
from beatline.core.lead.envelope_peaks import CLOSING_DELAY

IMPOSSIBLE = -(1 << 20)

_SHORT_RR = samples(0.320)
_SHORT_RR_WEIGHT = 37  # sixteenths of a point for each sample short of that
# Outside a very fast rhythm, two waves this close are a P wave and its QRS, even if equally tall.
_P_AND_QRS = samples(0.255)
_P_AND_QRS_WEIGHT = 36  # points for each sample short of that
_FAST_RHYTHM = log2(samples(0.33))  # the recent mean

# A lower, blunter wave soon after a beat is its T wave. After a wide beat it comes later.
_T_WAVE_END = samples(0.310)
_T_WAVE_STRETCH = samples(0.120)  # added to the end for each octave of RR in the range below
_SLOW = log2(samples(0.515)), log2(samples(1.5))
_T_WAVE_TAPER = samples(0.120)  # before the end, over which the cost falls to nothing
_T_WAVE_WEIGHT = 220
_WIDE = octaves(3.8125)  # of bluntness
_WIDE_WEIGHT = 7  # points per octave, for each sample before the end
# A lower wave just before a beat is its P wave.
_P_WAVE_WEIGHT = 78
NETWORK_DISCOUNT = 2  # it knows P and T waves itself, and the full cost would hide an R on T

# A histogram of intervals remembers a rhythm that alternates, as bigeminy does.
_BINS = 64  # one for each step of the logarithm: 0.2 to 3.2 s
_FIRST_BIN = log2(samples(0.2))
_BLUR = 4  # bins to each side that an interval counts in
_BIN_GAIN = 16  # added for each bin of nearness; with the decay, a bin stays under 2**13
_DECAY_BITS = 6  # remembers about 64 intervals
_EMPTY_BIN = 119  # added to every bin: no interval is impossible
_NEUTRAL_BIN = octaves(8.75)  # a bin this full neither earns nor costs
_HISTOGRAM_WEIGHT = 37

# The recent mean follows a change of rate sooner.
_STEADY = 5  # steps from the recent mean, 24%
_STEADY_WEIGHT = 25
_LONG = octaves(0.6875), octaves(1.5)  # over the recent mean: search back for a missed beat
_LONG_WEIGHT = 25
# In a clean ECG, a wave that the network half believes explains a doubled interval: an R on T.
_DOUBLED, _DOUBLED_WEIGHT = (octaves(0.625), octaves(0.9375)), 400

# For chances: what is added to any bin, and for each step of nearness to the recent mean.
_RARE_BIN, _STEADY_BIN = 32, 200
_FULL_HISTOGRAM = _BLUR**2 * _BIN_GAIN << _DECAY_BITS
_ALL_BINS = log2(_FULL_HISTOGRAM + _BINS * _RARE_BIN + _STEADY**2 * _STEADY_BIN)

# In noise many waves pass for beats, so there an unknown shape that breaks the rhythm costs more.
_NOISY = octaves(-2.5), octaves(-0.8125)  # the noise floor, against the height of the normal beat
_EARLY = octaves(0.375), octaves(1.1875)  # under the recent mean
_EARLY_WEIGHT = 127  # for each octave of noise
_TOO_NOISY = octaves(0.625)  # from here on, only intervals between known shapes are learnt
_KNOWN_SHAPE = 201  # points of `shape_score`
_UNKNOWN_SHAPE_WEIGHT = 18


class RrModel(Struct):
    noise: Int16
    discount: Int16  # bits taken from the cost of waves that are too close
    trusted: Int32  # whether the last beat may start an interval to learn
    histogram: Array[Int16] = array(_BINS)
    recent: Int32  # the mean logarithm, times OCTAVE


@inline_kernel
def note_noise(rr_model: RrModel, noise: int) -> None:
    rr_model.noise = ramp(noise, *_NOISY)


@inline_kernel
def learn(rr_model: RrModel, rr: int, beat: Candidate) -> None:
    trusted_before = rr_model.trusted
    rr_model.trusted = rr_model.noise < _TOO_NOISY or beat.shape_score >= _KNOWN_SHAPE
    if not (trusted_before and rr_model.trusted):
        return
    length = log2(rr)
    bits = SHORT_MEMORY if rr_model.recent else 0
    rr_model.recent = approach(rr_model.recent, length * OCTAVE, bits)
    middle = i32(clamp(length - _FIRST_BIN, 0, _BINS - 1))
    for i in range(_BINS):
        fading = i32(rr_model.histogram[i] + (1 << _DECAY_BITS) - 1) >> _DECAY_BITS
        nearness = max(i32(_BLUR - abs(i32(i - middle))), i32(0))
        rr_model.histogram[i] += nearness * _BIN_GAIN - fading


@kernel
def interval_points(rr_model: RrModel, earlier: Candidate, later: Candidate) -> int:
    """The points for these two candidates being neighbouring beats."""
    rr = elapsed(earlier.time, later.time)
    if not REFRACTORY <= rr <= 2 * LONG_AGO:  # the long ones are negative
        return IMPOSSIBLE
    points = _usual(rr_model, rr) if earlier.segment == later.segment else 0
    if rr_model.noise and not later.repetition:
        early = ramp(_recent(rr_model) - log2(rr), *_EARLY)
        points -= _EARLY_WEIGHT * rr_model.noise * early // OCTAVE
        if later.shape_score < _KNOWN_SHAPE:
            points -= _UNKNOWN_SHAPE_WEIGHT * rr_model.noise
    t_end = _T_WAVE_END + _T_WAVE_STRETCH * ramp(_recent(rr_model), *_SLOW) // OCTAVE
    if rr < t_end:
        points -= _too_close(earlier, later, rr, t_end) >> rr_model.discount
        if rr < _P_AND_QRS and _recent(rr_model) > _FAST_RHYTHM:
            points -= _P_AND_QRS_WEIGHT * OCTAVE * (_P_AND_QRS - rr)
    return points // OCTAVE


@inline_kernel
def open_interval_points(rr_model: RrModel, last: Candidate, now: int) -> int:
    """The points for there being no beat since `last`."""
    rr = elapsed(last.time, now) - CLOSING_DELAY
    overdue = log2(rr) > _recent(rr_model) + 1
    return _usual(rr_model, rr) // OCTAVE if overdue else 0


@inline_kernel
def log_chance(rr_model: RrModel, shortest: int, longest: int) -> int:
    """The logarithm of the share of the patient's intervals in the fullest bin between these."""
    low, high = log2(shortest), log2(longest)
    first = clamp(low - _FIRST_BIN, 0, _BINS - 1)
    seen = 0
    for i in range(first, clamp(high - _FIRST_BIN, 0, _BINS - 1) + 1):
        seen = max(seen, rr_model.histogram[i])
    # The recent mean speaks for a rate that the histogram has yet to learn.
    distance = abs(clamp(_recent(rr_model), low, high) - _recent(rr_model))
    return log2(seen + _RARE_BIN + _STEADY_BIN * max(_STEADY - distance, 0)) - _ALL_BINS


@inline_kernel
def _recent(rr_model: RrModel) -> int:
    return int((rr_model.recent + OCTAVE // 2) // OCTAVE)


@inline_kernel
def _usual(rr_model: RrModel, rr: int) -> int:
    if not rr_model.recent:  # at the start, one interval is as likely as another
        return 0
    length = log2(rr)
    excess = length - _recent(rr_model)
    seen = rr_model.histogram[clamp(length - _FIRST_BIN, 0, _BINS - 1)] + _EMPTY_BIN
    points = _HISTOGRAM_WEIGHT * (log2(seen) - _NEUTRAL_BIN)
    points += _STEADY_WEIGHT * max(_STEADY - abs(excess), 0)
    if rr_model.discount and not rr_model.noise:
        points -= _DOUBLED_WEIGHT * ramp(excess, *_DOUBLED)
    return points - _LONG_WEIGHT * ramp(excess, *_LONG)


@inline_kernel
def _too_close(earlier: Candidate, later: Candidate, rr: int, t_end: int) -> int:
    fall = earlier.height - later.height
    cost = _SHORT_RR_WEIGHT * max(_SHORT_RR - rr, 0)
    cost += _P_WAVE_WEIGHT * max(-fall, 0)
    early = t_end - rr
    t_wave = _T_WAVE_WEIGHT * max(fall + later.bluntness - earlier.bluntness, 0)
    cost += t_wave * min(early, _T_WAVE_TAPER) // _T_WAVE_TAPER
    if fall > 0:
        cost += _WIDE_WEIGHT * max(earlier.bluntness - _WIDE, 0) * early
    return int(cost)
