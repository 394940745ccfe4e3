"""Provisional R peaks, on the R wave itself: from the smoothed ECG's slope, not from the envelope.

Nothing else reads what it finds. Its constants gave the fewest errors on the tuning records.
"""

from beatline.core.base.arithmetic import clamp, i32, shift_right
from beatline.core.base.clocks import CLOCK_MASK, LONG_AGO
from beatline.core.base.filters import LAP, SMOOTH_DELAY, Filters, smooth_ahead
from beatline.core.base.kernel import Int32, Struct, inline_kernel
from beatline.core.base.reports import Reports
from beatline.core.base.units import LONG_MEMORY, UNITS_PER_MV, samples

from .signal_level import SignalLevel, has_beats

_SPAN = samples(0.025)  # of a slope: the upstroke of a narrow QRS, and enough of a wide one
_LONGEST_RISE = samples(0.015)  # to wait for the top of the wave, after which it is due anyway
_FLOOR = round(0.032 * UNITS_PER_MV)  # the slope of a QRS of about 0.035 mV

# The threshold, in sixteenths of the level. Noise and P waves may raise it, within limits.
_LEAST, _MOST_FOR_NOISE, _MOST_FOR_P_WAVES = 6, 8, 11
_OVER_NOISE = 4  # times the mean slope between beats
_OVER_NOISE_ALONE = 7  # while there are no beats, so that noise seldom passes
_OVER_P_WAVE = 22  # sixteenths

_REFRACTORY = LAP  # 160 ms, so that a lap has one peak at most
_P_WAVE_END = samples(0.250)  # a peak that another follows so soon was a P wave
T_WAVE_END = samples(0.400)  # until then the threshold falls from the last peak's slope ...
_T_WAVE_FADE = samples(0.560)  # ... at a pace that would take it to 0 in this time

# The running means follow about 2 ** so many peaks, or laps for the noise.
_LEVEL_RISE_BITS, _LEVEL_FALL_BITS = 1, 2
_NOISE_RISE_BITS, _NOISE_FALL_BITS = 3, 1
_LARGEST_RISE = 2  # times the level, once there are beats, so that an artifact hides few beats
_DECAY_AFTER, _DECAY = samples(1.5), 11  # with no peak, so many sixteenths stay on each lap


class Trigger(Struct):
    past_t_wave: Int32  # samples since the last peak's T_WAVE_END, and negative before it
    steepest: Int32  # slope of that peak, from the start of its lap to the end of _REFRACTORY
    is_new: Int32  # 1 while the level has yet to learn it, or 2 if it ended a decay
    level: Int32  # that of recent peaks
    p_wave: Int32  # that of the last P wave that gave a peak, fading
    noise: Int32
    lap_total: Int32  # of the slopes in this lap
    lap_steepest: Int32
    threshold: Int32
    rise: Int32  # samples since the slope passed it, counted downwards for a falling wave


@inline_kernel
def scan(trigger: Trigger, filters: Filters, reports: Reports, level: SignalLevel) -> bool:
    """Call this once after each `filters.take`. Say whether the `ready` samples bring a peak."""
    if filters.now % LAP == 0:
        _set_threshold(trigger, has_beats(level, reports.beat_time, filters.now))
    count, since = filters.ready, trigger.past_t_wave + T_WAVE_END
    free = max(_REFRACTORY - 1 - since, 0)  # the first sample that may start a peak
    slope = _gather(trigger, filters, free, count)
    found = 0
    if trigger.rise or _passes(trigger, slope, since + count):
        found = _find_top(trigger, filters, reports, free, since)
    if not found:
        trigger.past_t_wave += count
        return False
    if trigger.is_new and since + found < _P_WAVE_END:
        trigger.p_wave = trigger.steepest
    trigger.steepest = trigger.lap_steepest
    trigger.past_t_wave, trigger.rise = count - found - T_WAVE_END, 0
    trigger.is_new = 1 + (since + found > _DECAY_AFTER)
    reports.peak_ahead = found
    return True


@inline_kernel
def _gather(trigger: Trigger, filters: Filters, free: int, count: int) -> int:
    """Take in the slopes, and give the steepest from `free` on."""
    total = early = late = i32(0)
    for i in range(count):
        slope = i32(abs(_slope(filters, i)))
        is_early = shift_right(i32(i) - free, 31)  # all ones, or 0
        total = i32(total + slope)
        early, late = max(early, i32(slope & is_early)), max(late, i32(slope & ~is_early))
    trigger.lap_total += total
    trigger.steepest = max(trigger.steepest, early)
    trigger.lap_steepest = max(trigger.lap_steepest, early, late)
    return late


@inline_kernel
def _slope(filters: Filters, i: int) -> int:
    return i32(smooth_ahead(filters, i, 0) - smooth_ahead(filters, i, _SPAN))


@inline_kernel
def _passes(trigger: Trigger, slope: int, since: int) -> bool:
    if slope <= trigger.threshold:
        return False
    left = _T_WAVE_FADE + _REFRACTORY - since
    return bool(since >= T_WAVE_END or slope * _T_WAVE_FADE > trigger.steepest * left)


@inline_kernel
def _find_top(trigger: Trigger, filters: Filters, reports: Reports, first: int, since: int) -> int:
    """Give the samples until a wave that passed the threshold turns or has risen enough, or 0."""
    rise, count = trigger.rise, filters.ready
    if not rise:
        while first < count:
            if _passes(trigger, abs(_slope(filters, first)), since + first + 1):
                break
            first += 1
    for i in range(first, count):
        rise += 1 if (rise or _slope(filters, i)) > 0 else -1
        has_turned = (smooth_ahead(filters, i, 0) - smooth_ahead(filters, i, 1)) * rise <= 0
        if has_turned or abs(rise) > _LONGEST_RISE:
            age = SMOOTH_DELAY + has_turned  # a wave that still rises is mostly at its top
            reports.peak_time = (filters.now + i + 1 - age) & CLOCK_MASK
            return i + 1
    trigger.rise = rise
    return 0


@inline_kernel
def _set_threshold(trigger: Trigger, among_beats: bool) -> None:
    level, since = trigger.level, trigger.past_t_wave + T_WAVE_END
    if trigger.is_new and since >= _P_WAVE_END:
        step = trigger.steepest - level
        step = min(step, _LARGEST_RISE * level) if among_beats else step
        level += step >> (_LEVEL_RISE_BITS if step > 0 else _LEVEL_FALL_BITS)
        if trigger.is_new > 1:  # or a slow rhythm would wear the level down
            level = trigger.steepest
        trigger.is_new = 0
        trigger.p_wave -= trigger.p_wave >> LONG_MEMORY
    elif since > _DECAY_AFTER:
        level = level * _DECAY >> 4
        trigger.past_t_wave = min(trigger.past_t_wave, LONG_AGO)
    step = trigger.lap_total // LAP - trigger.noise
    is_quick = step < 0 or not trigger.noise
    trigger.noise += step >> (_NOISE_FALL_BITS if is_quick else _NOISE_RISE_BITS)
    trigger.level, trigger.lap_total, trigger.lap_steepest = level, 0, 0
    threshold = clamp(trigger.p_wave * _OVER_P_WAVE, level * _LEAST, level * _MOST_FOR_P_WAVES) >> 4
    noise = trigger.noise * _OVER_NOISE_ALONE
    if among_beats:
        noise = min(trigger.noise * _OVER_NOISE, level * _MOST_FOR_NOISE >> 4)
    trigger.threshold = max(threshold, noise, _FLOOR)
