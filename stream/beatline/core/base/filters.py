"""Cho and Kwon's chain: 5-20 Hz band-pass, five-point derivative, absolute value, 80 ms average.

`take` filters the samples that have arrived, be it one or a few, and the next stage then reads
them one by one. The results are the same either way; a few at once only let loops be vectorised.
"""

from .arithmetic import clamp, i32, shift_right, shrink
from .clocks import CLOCK_MASK, elapsed
from .kernel import Array, Int32, Struct, Vector, array, inline_kernel, kernel
from .units import LEAD_OFF, PULSE_MARK, samples

HISTORY = 512  # samples of the smoothed ECG: 2 s for a beat to wait, and its P wave before that
LAP = 32  # samples between moves of each buffer's end to its front, so that no loop has to wrap
STRETCH = 66  # the greatest length for `find_smooth`
_AVERAGE = samples(0.080)
_HIGH_PASS = samples(0.125)  # the mean to subtract: a corner near 5 Hz for 60 ms of delay
_LOW_PASS = 5  # samples before the newest that the low-pass reads

# Only differences of the input are used, modulo 2**30, so no offset can saturate anything.
INPUT_MASK = PULSE_MARK - 1
_SIGNAL_BITS = 22  # the chain's gain takes this to just under 31
TO_16_BITS = 8  # the `narrowing` at which the smoothed ECG fits an int16: a range of 16 mV each way
LOW_PASS_GAIN = 84  # sixty-fourths: the sum of its taps
BRIDGED_SAMPLES = 2  # a gap this short cannot hide a QRS
_LONGEST_LINE = samples(0.6)  # of a gap that a line is drawn across; a longer one loses the level

# Samples by which each output lags the input. The halves are made up in `TIME_OFFSET`.
SMOOTH_DELAY = 2
ENVELOPE_DELAY = SMOOTH_DELAY + _HIGH_PASS // 2 + 2 + _AVERAGE // 2
TIME_OFFSET = -0.5  # samples to add to a time stamp: the low-pass has an even length
ENVELOPE_PER_MV = 70_000  # about the peak that a narrow QRS of 1 mV gives


class Filters(Struct):
    narrowing: Int32  # a setting: bits of the signal's range to give up, to save memory
    now: Int32
    ready: Int32  # samples that are filtered, and lie after now
    envelope: Int32
    origin: Int32  # the input at which the signal is 0
    grace: Int32  # one more than the samples that may yet go missing; 0 in a gap
    gap_edges: Int32  # how often a gap began or ended; wraps with the clock
    gap_edge_at: Int32
    lead_off: Int32  # whether that was the reason for the last lost sample
    signal: Array[Int32] = array(_LOW_PASS + LAP)
    slopes: Array[Int32] = array(_AVERAGE + LAP)
    envelopes: Array[Int32] = array(1 + LAP)
    smooth: Array[Int32] = array(LAP + HISTORY + STRETCH)


@inline_kernel
def bridge_gap(filters: Filters, inputs: Vector, first: int) -> None:
    """Before `take`: end a short gap with a line between its ends, which keeps a cut QRS whole."""
    if not in_gap(filters) or inputs[first] <= LEAD_OFF or filters.lead_off:
        return
    signal = _above(inputs[first], filters.origin)
    length = elapsed(filters.gap_edge_at, filters.now) + BRIDGED_SAMPLES
    if filters.gap_edges and abs(signal) <= _limit(filters) and length <= _LONGEST_LINE:
        _draw_line(filters, signal, length)
        _note_gap_edge(filters)
        filters.grace = BRIDGED_SAMPLES + 1


@inline_kernel
def take(filters: Filters, inputs: Vector, first: int) -> None:
    """Filter one or more inputs from `first` on, and make them `ready`. None may be so yet."""
    position = filters.now & (HISTORY - 1)  # one behind the time, so that a lap ends on a tick
    start = position & (LAP - 1)
    if start == 0:
        _turn(filters, position)
    count = min(len(inputs) - first, LAP - start)
    # A whole lap is apart from the general case because it is unrolled.
    if count == LAP and _remove_offset(filters, inputs, first, 0, LAP):
        _filter(filters, position, 0, LAP)
    else:
        is_single = len(inputs) == 1  # always so on a device, which then needs only this way
        if is_single or count == LAP or not _remove_offset(filters, inputs, first, start, count):
            _take_with_care(filters, inputs[first], start)
            count = 1
        _filter(filters, position, start, count)
    filters.ready = count


@inline_kernel
def has_ready(filters: Filters) -> bool:
    return filters.ready > 0


@inline_kernel
def is_every(filters: Filters, period: int) -> bool:
    """`period` is a power of two."""
    return not filters.now & (period - 1)


@inline_kernel
def _limit(filters: Filters) -> int:
    return (1 << (_SIGNAL_BITS - filters.narrowing)) - 1


@inline_kernel
def _filter(filters: Filters, position: int, start: int, count: int) -> None:
    for i in range(count):
        filters.smooth[LAP + position + i] = _low_pass(filters.signal, start + i)
    for i in range(count):
        filters.slopes[_AVERAGE + start + i] = _slope(filters.smooth, LAP + position + i)
    envelope = filters.envelopes[start]
    for i in range(count):
        change = i32(filters.slopes[_AVERAGE + start + i] - filters.slopes[start + i])
        envelope = i32(envelope + change)
        filters.envelopes[1 + start + i] = envelope


@inline_kernel
def envelope_after(filters: Filters, count: int) -> int:
    """The envelope `count` samples from now, which must be `ready`."""
    return i32(filters.envelopes[(filters.now & (LAP - 1)) + max(count, 0)])


@inline_kernel
def advance(filters: Filters, count: int) -> None:
    """Pass samples that were taken."""
    filters.envelope = envelope_after(filters, count)
    filters.now = (filters.now + count) & CLOCK_MASK
    filters.ready -= count


@inline_kernel
def _turn(filters: Filters, position: int) -> None:
    for i in range(_LOW_PASS):
        filters.signal[i] = filters.signal[LAP + i]
    for i in range(_AVERAGE):
        filters.slopes[i] = filters.slopes[LAP + i]
    filters.envelopes[0] = filters.envelopes[LAP]
    if position == 0:
        for i in range(LAP):
            filters.smooth[i] = filters.smooth[HISTORY + i]


@inline_kernel
def _remove_offset(filters: Filters, inputs: Vector, first: int, start: int, count: int) -> bool:
    """Say whether that will do. If any input needs care, they must be taken one by one."""
    if inputs[first] <= LEAD_OFF or in_gap(filters):
        return False
    origin, first, bits = filters.origin, max(first, 0), _SIGNAL_BITS - filters.narrowing
    trouble = i32(0)
    for i in range(count):
        signal = _above(inputs[first + i], origin)
        filters.signal[_LOW_PASS + start + i] = signal
        # A stage before this one must see a mark, so such an input has to come first.
        odd = i32(inputs[first + i] <= LEAD_OFF) | i32(inputs[first + i] >= PULSE_MARK)
        trouble = i32(trouble | odd | shift_right(abs(signal), bits))
    if not trouble:
        filters.grace = BRIDGED_SAMPLES + 1
    return not trouble


@inline_kernel
def _above(sample: int, origin: int) -> int:
    half = (INPUT_MASK + 1) >> 1
    return i32((i32(i32(sample & INPUT_MASK) - origin + half) & INPUT_MASK) - half)


@kernel
def _take_with_care(filters: Filters, sample: int, start: int) -> None:
    """A missing sample holds the signal. The first after a gap must not be a step."""
    held = signal = filters.signal[_LOW_PASS + start - 1]
    if sample <= LEAD_OFF:
        filters.lead_off = sample == LEAD_OFF
        if filters.grace == 1:
            _note_gap_edge(filters)
        filters.grace = max(filters.grace - 1, 0)
    else:
        signal = _above(sample, filters.origin)
        limit = _limit(filters)
        if in_gap(filters):
            signal = held
            _note_gap_edge(filters)
        if abs(signal) > limit:
            _move_history(filters, clamp(signal, -2 * limit, 2 * limit), limit)
            signal = 0
        filters.origin = ((sample & INPUT_MASK) - signal) & INPUT_MASK
        filters.grace = BRIDGED_SAMPLES + 1
    filters.signal[_LOW_PASS + start] = signal


@kernel
def _draw_line(filters: Filters, signal: int, length: int) -> None:
    """Replace the held samples by a line. Only their share of the envelope stays as it was."""
    start = ((filters.now - 1) & (LAP - 1)) + 1  # a full lap has yet to turn
    rise = signal - filters.signal[_LOW_PASS + start - 1]
    for age in range(1, length + 1):
        part = abs(rise) * (length + 1 - age) // (length + 1)
        part = part if rise > 0 else -part
        if age <= _LOW_PASS:
            filters.signal[_LOW_PASS + start - age] += part
        if age > SMOOTH_DELAY:
            position = (filters.now - age + SMOOTH_DELAY) & (HISTORY - 1)
            filters.smooth[LAP + position] += shrink(part * LOW_PASS_GAIN, 6)
            if position >= HISTORY - LAP:
                filters.smooth[position + LAP - HISTORY] = filters.smooth[LAP + position]


@inline_kernel
def _move_history(filters: Filters, offset: int, limit: int) -> None:
    """Follow a signal that has drifted out of range. The past moves too, so no step shows."""
    shift_down(filters.signal, _LOW_PASS + LAP, offset, limit)
    smooth_offset, smooth_limit = shrink(offset * LOW_PASS_GAIN, 6), limit * LOW_PASS_GAIN >> 6
    shift_down(filters.smooth, LAP + HISTORY, smooth_offset, smooth_limit)


@inline_kernel
def shift_down(values: Vector, length: int, offset: int, limit: int) -> None:
    for i in range(length):
        values[i] = clamp(values[i] - offset, -limit, limit)


@inline_kernel
def _low_pass(signal: Vector, i: int) -> int:
    """A sum of four, with a zero at 50 Hz, times the taps (8, 5, 8), with one at 60 Hz.

    Together they are 3 dB down at 19 Hz, so the paper's low-pass is also the notch for the mains.
    """
    total = 8 * (signal[i] + signal[i + 5]) + 13 * (signal[i + 1] + signal[i + 4])
    return shrink(i32(total + 21 * (signal[i + 2] + signal[i + 3])), 6)


@inline_kernel
def _slope(smooth: Vector, i: int) -> int:
    """The size of the derivative of the high-pass, which is the middle sample less the mean.

    The derivative of a moving sum needs only its two ends. The result is a sixteenth, so that a
    sum of sixteen is their average.
    """
    middle = i - _HIGH_PASS // 2
    derivative = 2 * (smooth[middle] - smooth[middle - 4]) + smooth[middle - 1] - smooth[middle - 3]
    of_sum = _end_of_sum(smooth, i) - _end_of_sum(smooth, i - _HIGH_PASS)
    return i32(abs(i32(_HIGH_PASS * derivative - of_sum))) >> 4


@inline_kernel
def _end_of_sum(smooth: Vector, i: int) -> int:
    return i32(2 * (smooth[i] + smooth[i - 3]) + 3 * (smooth[i - 1] + smooth[i - 2]))


@inline_kernel
def _note_gap_edge(filters: Filters) -> None:
    filters.gap_edges = (filters.gap_edges + 1) & CLOCK_MASK
    filters.gap_edge_at = filters.now


@inline_kernel
def in_gap(filters: Filters) -> bool:
    return not filters.grace


@inline_kernel
def segment_at(filters: Filters, time: int) -> int:
    """A number that two recent times share only if no data was lost between them."""
    edge_is_later = elapsed(filters.gap_edge_at, filters.now) < elapsed(time, filters.now)
    return int((filters.gap_edges - int(edge_is_later)) & CLOCK_MASK)


@inline_kernel
def copy_smooth(filters: Filters, time: int, window: Vector, length: int) -> None:
    """Copy the smoothed ECG from an input time on. It must end two samples before now."""
    first = (time + SMOOTH_DELAY - 1) & (HISTORY - 1)
    if first <= HISTORY - length:  # apart from the general case because it is vectorised
        for i in range(length):
            window[i] = filters.smooth[LAP + first + i]
    else:
        for i in range(length):
            window[i] = filters.smooth[LAP + ((first + i) & (HISTORY - 1))]


@inline_kernel
def find_smooth(filters: Filters, time: int, length: int) -> int:
    """As `copy_smooth`, but give where it lies in `smooth`, which holds until the next call.

    Reading a fresh copy at shifted places stalls a processor.
    """
    first = (time + SMOOTH_DELAY - 1) & (HISTORY - 1)
    for i in range(first + length - HISTORY):
        filters.smooth[LAP + HISTORY + i] = filters.smooth[LAP + i]
    return int(LAP + first)


@inline_kernel
def smooth_at(filters: Filters, age: int) -> int:
    """The smoothed ECG `age` samples ago. The whole HISTORY is there when nothing is `ready`."""
    return i32(filters.smooth[LAP + ((filters.now - 1 - age) & (HISTORY - 1))])


@inline_kernel
def smooth_ahead(filters: Filters, index: int, age: int) -> int:
    """The smoothed ECG up to a lap before one of the `ready` samples."""
    return i32(filters.smooth[LAP - age + (filters.now & (HISTORY - 1)) + index])


@inline_kernel
def raw_at(filters: Filters, age: int) -> int:
    """The input, less its offset, up to a lap ago. Call this only at the end of a lap."""
    return i32(filters.signal[_LOW_PASS + LAP - 1 - age])
