"""Find pacing pulses at the device's own rate, and take them out before they are resampled.

A pulse is a steep rise that has come back within a few samples. No sample waits for that verdict.
A rise that is too abrupt for a QRS is held back at once, and made up for if it does not come back.
A gentler one, as a recorder's filter leaves it, stays in the signal and is only marked.
"""

from .arithmetic import clamp
from .kernel import Int32, Struct, inline_kernel, kernel
from .units import MISSING, UNITS_PER_MV

IDLE, RISING, RINGING = range(3)
MEMORY = 4  # samples: while it is at rest, its state follows from so many
LARGEST = 1 << 29  # a sample beyond this, as a lost one is, passes untouched

# The least step that may start a pulse: mV, and mV more at 200 Hz. A QRS's grows as the rate falls.
_LEAST_STEP, _LOW_RATE_STEP = 0.2, 0.45
_WIDTH = 0.0165  # seconds from its foot until it is back, behind a monitor's filter
_SETTLING = 0.006  # seconds without a steep step, after which only its tail is left
_LONGEST_RINGING = 0.060  # seconds; what goes on for longer is noise
_UNREST_DECAY = 0.080  # seconds
_TAIL_DECAY = 0.100  # seconds: the slowest that IEC 60601-2-27 tests

_OVER_UNREST = 2  # times the steps before it, which neither hum nor muscle noise manages
_ABRUPT = 8  # times the steps before it; a QRS gathers speed more slowly
_CLIMB_BITS = 3  # two steps of over an eighth before it make it a part of a wave
_LOWEST, _FASTEST_QRS = 2, 8  # in least steps: the height of a pulse, and a step that no QRS makes
_BACK_BITS = 2  # it is back when within a quarter of its height from its foot
_SHARE_BITS = 12  # of the share that decays in one sample
_LARGEST_TAIL = 1 << 18  # so that it can be multiplied by a share


class Design(Struct):
    least_step: Int32
    width: Int32  # samples
    settling: Int32
    longest: Int32
    unrest_decay: Int32  # shares
    tail_decay: Int32


class Blanker(Struct):
    last: Int32  # XORed with MISSING, so that zeros are a gap
    step_1: Int32  # the steps before the present one, newest first
    step_2: Int32
    step_3: Int32
    unrest: Int32  # the largest of the steps before those, as it fades; 0 if none is steep
    tail: Int32  # what the last pulse still adds to the signal
    tail_decay: Int32
    has_found: Int32  # whether a pulse is over; the caller clears it
    # The rise that is being followed.
    phase: Int32
    age: Int32
    is_held: Int32
    sign: Int32
    foot: Int32
    height: Int32
    steepest: Int32
    background: Int32  # the largest step before it
    calm: Int32  # samples since its last steep step
    area: Int32  # above its foot: since it began, and then since it has been calm
    first_calm: Int32


def design_for(fs: float) -> tuple[int, ...]:
    """The fields of a `Design`."""
    step = _LEAST_STEP + _LOW_RATE_STEP * (200 / fs) ** 2
    spans = (max(int(seconds * fs), 2) for seconds in (_WIDTH, _SETTLING, _LONGEST_RINGING))
    shares = (round((1 << _SHARE_BITS) / (span * fs)) for span in (_UNREST_DECAY, _TAIL_DECAY))
    return round(step * UNITS_PER_MV), *spans, *shares


@inline_kernel
def steep_step(design: Design) -> int:
    return design.least_step >> 1


@inline_kernel
def is_at_rest(own: Blanker, design: Design) -> bool:
    """If so, samples with no steep step between them change nothing but what it `remember`s."""
    recent = max(abs(own.step_1), abs(own.step_2), abs(own.step_3))
    return not (own.phase or own.unrest or own.tail) and recent <= steep_step(design)


@inline_kernel
def remember(own: Blanker, sample: int) -> None:
    own.step_3, own.step_2, own.step_1 = own.step_2, own.step_1, _step_to(own, sample)
    own.last = (sample if -LARGEST < sample < LARGEST else MISSING) ^ MISSING


@inline_kernel
def clean(own: Blanker, design: Design, sample: int) -> int:
    """The sample as it would be without pulses."""
    output = sample
    if abs(_step_to(own, sample)) > steep_step(design) or not is_at_rest(own, design):
        output = _follow(own, design, sample)
    remember(own, sample)
    return output


@inline_kernel
def _step_to(own: Blanker, sample: int) -> int:
    return sample - (own.last ^ MISSING) if own.last and -LARGEST < sample < LARGEST else 0


@kernel
def _follow(own: Blanker, design: Design, sample: int) -> int:
    if not -LARGEST < sample < LARGEST:
        own.phase = own.tail = 0
        return sample
    step, made_up = _step_to(own, sample), 0
    if own.phase == IDLE and abs(step) > design.least_step:
        _begin(own, design, step)
    own.unrest = _decayed(max(own.unrest, min(abs(own.step_3), _LARGEST_TAIL)), design.unrest_decay)
    own.unrest *= own.unrest > steep_step(design)
    if own.phase == RINGING:
        _ring(own, design, sample - own.foot, step)
    elif own.phase == RISING:
        made_up = _rise(own, design, sample - own.foot, step)
    if own.phase and own.is_held:
        return own.foot - own.tail
    output = sample - own.tail + made_up
    own.tail = _decayed(own.tail, own.tail_decay)
    return output


@inline_kernel
def _decayed(value: int, share: int) -> int:
    left = abs(value) * ((1 << _SHARE_BITS) - share) >> _SHARE_BITS
    return left if value > 0 else -left


@inline_kernel
def _begin(own: Blanker, design: Design, step: int) -> None:
    """A pulse may fall between two samples, so the step before may be a part of its rise."""
    own.sign, size = 1 if step > 0 else -1, abs(step)
    first_part = max(own.step_1 * own.sign, 0)
    own.foot = (own.last ^ MISSING) - first_part * own.sign
    own.background = max(own.unrest, abs(own.step_3), abs(own.step_2), -own.step_1 * own.sign)
    is_abrupt = size // _ABRUPT > own.background and size // _OVER_UNREST > first_part
    is_tall = size + first_part >= _LOWEST * design.least_step
    own.is_held = (is_abrupt and is_tall) or size > _FASTEST_QRS * design.least_step
    own.age = own.height = own.steepest = own.area = own.calm = 0
    is_climbing = min(first_part, own.step_2 * own.sign) > size >> _CLIMB_BITS
    if size > own.background + (own.background >> 1) and not is_climbing:
        own.phase = RISING


@inline_kernel
def _rise(own: Blanker, design: Design, level: int, step: int) -> int:
    """If it is no pulse, give what was held back. The low-pass then sees much the same wave."""
    own.age += 1
    own.height, own.steepest = max(own.height, level * own.sign), max(own.steepest, abs(step))
    is_back = level * own.sign < own.height >> _BACK_BITS
    stands_out = own.steepest // _OVER_UNREST > own.background
    if is_back and stands_out and own.height >= _LOWEST * design.least_step:
        own.phase, own.area = RINGING, 0
    elif is_back or own.age >= design.width:
        own.phase = IDLE
        return own.area * own.is_held
    else:
        most = _FASTEST_QRS * design.least_step
        own.area = clamp(own.area + level, -most, most)
    return 0


@inline_kernel
def _ring(own: Blanker, design: Design, level: int, step: int) -> None:
    own.age += 1
    level = clamp(level, -_LARGEST_TAIL, _LARGEST_TAIL)
    own.steepest = max(own.steepest, abs(step))
    if abs(step) > steep_step(design):
        own.calm = own.area = 0
    else:
        own.first_calm = own.first_calm if own.calm else level - step
        own.calm, own.area = own.calm + 1, own.area + level
    if own.calm < design.settling and own.age < design.longest:
        return
    own.phase = IDLE
    if max(abs(step), abs(own.step_1)) <= max(steep_step(design), own.steepest >> 2 * _BACK_BITS):
        own.has_found, own.unrest, own.step_1, own.step_2 = True, 0, 0, 0
        if own.is_held:
            _measure_tail(own, design, level)


@inline_kernel
def _measure_tail(own: Blanker, design: Design, level: int) -> None:
    """A pacemaker recharges after each pulse, which leaves an exponential of the other sign."""
    own.tail = clamp(own.tail + level, -_LARGEST_TAIL, _LARGEST_TAIL)
    fall = clamp((own.first_calm - level) * (1 if own.area > 0 else -1), 0, _LARGEST_TAIL)
    share = (fall << _SHARE_BITS) // (abs(own.area) + fall + 1)
    own.tail_decay = max(share, design.tail_decay)
