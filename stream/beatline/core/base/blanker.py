"""Find pacing pulses at the device's own rate, and take them out before they are resampled.

A pulse is a steep rise that has come back within a few samples. No sample waits for that verdict.
A rise that is too abrupt for a QRS is held back at once, and made up for if it does not come back.
A gentler one, as a recorder's filter leaves it, stays in the signal and is only marked.
"""

from .arithmetic import bit_length, clamp
from .kernel import Int32, Struct, inline_kernel, kernel
from .units import MISSING, UNITS_PER_MV

IDLE, RISING, RINGING = range(3)
MEMORY = 4  # samples: while it is at rest, its state follows from so many
LARGEST = 1 << 28  # a sample beyond this, as a lost one is, passes untouched

# The least step that may start a pulse: mV, and mV more at 200 Hz. A QRS's grows as the rate falls.
_LEAST_STEP, _LOW_RATE_STEP = 0.2, 0.45
_WIDTH = 0.0165  # seconds from its foot until it is back, behind a monitor's filter
_SETTLING = 0.006  # seconds without a sharp turn, after which only its tail is left
_TAIL_SETTLING = 3  # times as long, to measure how a large one decays
_LONGEST_RINGING = 0.080  # seconds; what goes on for longer is noise
_QRS_LIFE = 3.0  # seconds that hold a beat
_UNREST_DECAY = 0.080  # seconds
_TAIL_DECAY = 0.100  # seconds: the slowest that IEC 60601-2-27 tests

_OVER_UNREST = 2  # times the steps before it, which neither hum nor muscle noise manages
_ABRUPT = 8  # times the steps before it; a QRS gathers speed more slowly
_CLIMB_BITS = 3  # two steps of over an eighth before it make it a part of a wave
# In least steps: a pulse's height, one that may last a sample longer, and a step that no QRS makes.
_LOWEST, _TALL, _FASTEST_QRS = 2, 6, 8
_BACK_BITS = 2  # it is back when within a quarter of its height from its foot
_DIED_BITS = 4  # its ringing has died when the steps are a sixteenth of its own
_FADE_BITS = 3  # each lesser step of a QRS lowers the remembered one by an eighth
_SHARE_BITS = 12  # of the share that decays in one sample
_LARGEST_TAIL = 1 << 18  # so that it can be multiplied by a share
_LARGEST_AREA = 1 << 24


class Design(Struct):
    least_step: Int32
    width: Int32  # samples
    settling: Int32
    longest: Int32
    qrs_life: Int32
    unrest_decay: Int32  # shares
    tail_decay: Int32


class Blanker(Struct):
    last: Int32  # XORed with MISSING, so that zeros are a gap
    step_1: Int32  # the steps before the present one, newest first
    step_2: Int32
    step_3: Int32
    unrest: Int32  # the largest of the steps before those, as it fades; 0 if none is steep
    qrs_step: Int32  # the largest recent step that was no pulse
    qrs_life: Int32  # samples for which that holds
    tail: Int32  # what the last pulse still adds to the signal
    tail_decay: Int32
    has_found: Int32  # whether a pulse is over; the caller clears it
    # Since it was last at rest. Areas are sums over the baseline.
    unsettled: Int32  # samples
    baseline: Int32
    qrs_step_before: Int32  # the ringing before a pulse must not count as a QRS
    area: Int32  # of the input; once a pulse is calm, only since then
    given: Int32  # of the output
    is_held: Int32
    # The rise that is being followed.
    phase: Int32
    age: Int32
    sign: Int32
    foot: Int32
    height: Int32
    steepest: Int32
    background: Int32  # the largest step before it
    calm: Int32  # samples since its last sharp turn
    first_calm: Int32


def design_for(fs: float) -> tuple[int, ...]:
    """The fields of a `Design`."""
    step = _LEAST_STEP + _LOW_RATE_STEP * (200 / fs) ** 2
    spans = (max(int(span * fs), 2) for span in (_WIDTH, _SETTLING, _LONGEST_RINGING, _QRS_LIFE))
    shares = (round((1 << _SHARE_BITS) / (span * fs)) for span in (_UNREST_DECAY, _TAIL_DECAY))
    return round(step * UNITS_PER_MV), *spans, *shares


@inline_kernel
def least_step(own: Blanker, design: Design) -> int:
    """At a gain that is too high, it is the patient's QRS that sets it."""
    return max(design.least_step, own.qrs_step >> 1)


@inline_kernel
def steep_step(own: Blanker, design: Design) -> int:
    return least_step(own, design) >> 1


@inline_kernel
def _recent_step(own: Blanker) -> int:
    return max(abs(own.step_1), abs(own.step_2), abs(own.step_3))


@inline_kernel
def _is_at_rest(own: Blanker, design: Design) -> bool:
    is_calm = _recent_step(own) <= steep_step(own, design)
    return not (own.phase or own.unrest or own.tail) and is_calm


@inline_kernel
def is_idle(own: Blanker, design: Design) -> bool:
    """If so, only a step over the least could change an output.

    A host may then pass samples with `wait`, `remember` and `settle`, provided that the last
    `time_to_rest` of them have no steep step.
    """
    return not (own.phase or own.tail) and _recent_step(own) <= least_step(own, design)


@inline_kernel
def time_to_rest(own: Blanker, design: Design) -> int:
    """The unrest halves well within `design.longest`."""
    return design.longest * (1 + bit_length(own.unrest // design.least_step)) + MEMORY


@inline_kernel
def settle(own: Blanker, design: Design) -> None:
    own.unrest = own.baseline = own.area = own.given = own.qrs_step_before = 0
    own.unsettled = design.longest


@inline_kernel
def remember(own: Blanker, sample: int) -> None:
    own.step_3, own.step_2, own.step_1 = own.step_2, own.step_1, _step_to(own, sample)
    own.last = (sample if -LARGEST < sample < LARGEST else MISSING) ^ MISSING


@inline_kernel
def wait(own: Blanker, count: int) -> None:
    own.qrs_life = max(own.qrs_life - count, 0)
    own.qrs_step *= own.qrs_life > 0


@inline_kernel
def clean(own: Blanker, design: Design, sample: int) -> int:
    """The sample as it would be without pulses."""
    output = sample
    is_busy = abs(_step_to(own, sample)) > steep_step(own, design) or not _is_at_rest(own, design)
    if is_busy:
        output = _follow(own, design, sample)
    remember(own, sample)
    if is_busy and _is_at_rest(own, design):
        settle(own, design)
    wait(own, 1)
    return output


@inline_kernel
def _step_to(own: Blanker, sample: int) -> int:
    return sample - (own.last ^ MISSING) if own.last and -LARGEST < sample < LARGEST else 0


@kernel
def _follow(own: Blanker, design: Design, sample: int) -> int:
    if not -LARGEST < sample < LARGEST or not own.last:
        own.phase = own.tail = own.is_held = 0
        own.unsettled = design.longest
        return sample
    step, value = _step_to(own, sample), sample - own.tail
    if _is_at_rest(own, design):
        own.baseline, own.unsettled, own.area, own.given = value - step, 0, 0, 0
        own.qrs_step_before = own.qrs_step
    own.unsettled = min(own.unsettled + 1, design.longest)
    # What seemed a pulse may be the ringing before a larger one.
    before = max(own.height, own.steepest) if own.phase else 0
    if abs(step) > max(least_step(own, design), before + (before >> 1)):
        _begin(own, design, value, step)
    own.unrest = _decayed(max(own.unrest, min(abs(own.step_3), _LARGEST_TAIL)), design.unrest_decay)
    own.unrest *= own.unrest > steep_step(own, design)
    if not own.phase:
        _note_qrs_step(own, design, abs(own.step_3))

    level = _limited(value - own.baseline)
    own.area = _limited(own.area + level)
    if own.phase == RINGING:
        _ring(own, design, level, step)
    elif own.phase == RISING:
        _rise(own, design, (value - own.foot) * own.sign, step)
    if own.is_held:
        # A pulse is to leave no area, and any other wave all of its own. The low-pass sees no more.
        output = own.baseline - own.given + own.area * (own.phase == IDLE)
        own.is_held = own.phase != IDLE
    else:
        output, own.tail = sample - own.tail, _decayed(own.tail, own.tail_decay)
    own.given = _limited(own.given + _limited(output - own.baseline))
    return output


@inline_kernel
def _note_qrs_step(own: Blanker, design: Design, size: int) -> None:
    if size > least_step(own, design):
        faded = own.qrs_step - (own.qrs_step >> _FADE_BITS)
        own.qrs_step, own.qrs_life = max(min(size, _LARGEST_AREA), faded), design.qrs_life


@inline_kernel
def _limited(level: int) -> int:
    return clamp(level, -_LARGEST_AREA, _LARGEST_AREA)


@inline_kernel
def _decayed(value: int, share: int) -> int:
    left = abs(value) * ((1 << _SHARE_BITS) - share) >> _SHARE_BITS
    return left if value > 0 else -left


@inline_kernel
def _begin(own: Blanker, design: Design, value: int, step: int) -> None:
    """A pulse may fall between two samples, so the step before may be a part of its rise."""
    sign, size = 1 if step > 0 else -1, abs(step)
    first_part = max(own.step_1 * sign, 0)
    background = max(own.unrest, abs(own.step_3), abs(own.step_2), -own.step_1 * sign)
    is_climbing = min(first_part, own.step_2 * sign) > size >> _CLIMB_BITS
    if size <= background + (background >> 1) or is_climbing:
        return
    own.phase, own.sign, own.background = RISING, sign, background
    own.foot = value - step - first_part * sign
    own.age = own.height = own.steepest = own.calm = 0
    is_abrupt = size // _ABRUPT > background and size // _OVER_UNREST > first_part
    if not own.is_held and (is_abrupt or own.unsettled == design.longest):
        own.baseline = own.foot
        own.area = own.given = _limited(first_part * sign)
    is_tall = _is_tall(own, design, size + first_part)
    is_ringing = size > _FASTEST_QRS * least_step(own, design)
    own.is_held |= (is_abrupt and is_tall) or is_ringing


@inline_kernel
def _is_tall(own: Blanker, design: Design, height: int) -> bool:
    return height >= _LOWEST * max(design.least_step, own.qrs_step)


@inline_kernel
def _rise(own: Blanker, design: Design, height: int, step: int) -> None:
    own.age += 1
    own.height, own.steepest = max(own.height, height), max(own.steepest, abs(step))
    is_back = height < own.height >> _BACK_BITS
    stands_out = own.steepest // _OVER_UNREST > own.background
    if is_back and stands_out:
        own.phase = RINGING
    elif is_back or own.age >= design.width + (own.height > _TALL * design.least_step):
        own.phase = IDLE
        _note_qrs_step(own, design, own.steepest * (not is_back))


@inline_kernel
def _ring(own: Blanker, design: Design, level: int, step: int) -> None:
    own.age += 1
    level = clamp(level, -_LARGEST_TAIL, _LARGEST_TAIL)
    # Ringing turns sharply. A tail, or a QRS that has begun, is steep but smooth.
    own.calm = 0 if abs(step - own.step_1) > least_step(own, design) else own.calm + 1
    if own.calm == 1:
        own.first_calm, own.area = level - step, level
    has_tail = own.is_held and abs(level) > design.least_step
    settling = design.settling * (_TAIL_SETTLING if has_tail else 1)
    if own.calm < settling and own.age < design.longest:
        return
    has_died = own.calm > 0 or max(abs(step), abs(own.step_1)) <= own.steepest >> _DIED_BITS
    if has_died and _is_tall(own, design, own.height):
        own.has_found, own.unrest, own.qrs_step = True, 0, min(own.qrs_step, own.qrs_step_before)
        own.step_1 = own.step_2 = 0
        if own.is_held and own.calm:
            _measure_tail(own, design, level)
    own.phase, own.is_held = IDLE, False


@inline_kernel
def _measure_tail(own: Blanker, design: Design, level: int) -> None:
    """A pacemaker recharges after each pulse, which leaves an exponential of the other sign."""
    own.tail = clamp(own.tail + level, -_LARGEST_TAIL, _LARGEST_TAIL)
    fall = clamp((own.first_calm - level) * (1 if own.area > 0 else -1), 0, _LARGEST_TAIL)
    share = (fall << _SHARE_BITS) // (abs(own.area) + fall + 1)
    own.tail_decay = max(share, design.tail_decay)
