"""Cho and Kwon's chain: 5-20 Hz band-pass, five-point derivative, absolute value, 80 ms average."""

import numpy as np

from .arithmetic import clamp, shrink
from .kernel import Record, Vector, inline_kernel, record
from .units import CLOCK_MASK, MISSING, elapsed, samples

HISTORY = 512  # samples of the smoothed ECG: 2 s for a beat to wait, and its P wave before that
_BAND_HISTORY = 4  # samples before the newest that the derivative reads
_AVERAGE = samples(0.080)
_HIGH_PASS = samples(0.125)  # the mean to subtract: a corner near 5 Hz for 60 ms of delay

# Only differences of the input are used, modulo 2**30, so no offset can saturate anything.
_INPUT_MASK = (1 << 30) - 1
_SIGNAL_LIMIT = 1 << 22  # units; the chain's gain takes this to just under 2**31
_BASELINE_BITS = 8  # the baseline leaks away with a time constant of 1.3 s, too slow to bend ST
_BRIDGED_SAMPLES = 2  # a gap this short cannot hide a QRS

# Samples by which each output lags the input. The halves are made up in `TIME_OFFSET`.
SMOOTH_DELAY = 2
ENVELOPE_DELAY = SMOOTH_DELAY + _HIGH_PASS // 2 + 2 + _AVERAGE // 2
TIME_OFFSET = -0.5  # samples to add to a time stamp: the low-pass has an even length
SMOOTH_GAIN = 84 / 64  # of the low-pass, at 0 Hz
ENVELOPE_PER_MV = 70_000  # about the crest that a narrow QRS of 1 mV gives

FILTERS = record(
    now=np.int32,
    previous_input=np.int32,
    lost=np.int32,  # samples missing in a row, counted up to just past _BRIDGED_SAMPLES
    started=np.int32,
    gap_edges=np.int32,  # how often a gap began or ended; wraps with the clock
    gap_edge_at=np.int32,
    signal=np.int32,
    pairs=(np.int32, 2),
    fours=(np.int32, 2),
    baseline_sum=np.int32,
    envelope=np.int32,
    slopes=(np.int32, _AVERAGE),
    band=(np.int32, _BAND_HISTORY),
    smooth=(np.int32, HISTORY),
)


@inline_kernel
def advance(filters: Record, sample: int) -> int:
    """Take one sample and return the envelope."""
    now = (filters.now + 1) & CLOCK_MASK
    filters.now = now
    smooth = _low_pass(filters, _difference(filters, sample))

    filters.smooth[now & (HISTORY - 1)] = smooth
    filters.baseline_sum += smooth - filters.smooth[(now - _HIGH_PASS) & (HISTORY - 1)]
    band = _HIGH_PASS * filters.smooth[(now - _HIGH_PASS // 2) & (HISTORY - 1)]
    band -= filters.baseline_sum

    outer = band - filters.band[(now - 4) & (_BAND_HISTORY - 1)]
    inner = filters.band[(now - 1) & (_BAND_HISTORY - 1)]
    inner -= filters.band[(now - 3) & (_BAND_HISTORY - 1)]
    filters.band[now & (_BAND_HISTORY - 1)] = band
    slope = abs(2 * outer + inner) >> 4  # a sixteenth, so that the sum below is the average

    envelope: int = filters.envelope + slope - filters.slopes[now & (_AVERAGE - 1)]
    filters.slopes[now & (_AVERAGE - 1)] = slope
    filters.envelope = envelope
    return envelope


@inline_kernel
def _difference(filters: Record, sample: int) -> int:
    """The input's change. There is none across a gap, so that its end is not a step."""
    if sample == MISSING:
        if filters.lost == _BRIDGED_SAMPLES:
            _note_gap_edge(filters)
        filters.lost = min(filters.lost + 1, _BRIDGED_SAMPLES + 1)
        return 0
    sample &= _INPUT_MASK
    if filters.lost or not filters.started:
        if in_gap(filters) or not filters.started:
            _note_gap_edge(filters)
            filters.previous_input = sample
        filters.lost = 0
        filters.started = 1
    half = (_INPUT_MASK + 1) >> 1
    change = ((sample - filters.previous_input + half) & _INPUT_MASK) - half
    filters.previous_input = sample
    return clamp(change, -_SIGNAL_LIMIT, _SIGNAL_LIMIT)


@inline_kernel
def _low_pass(filters: Record, change: int) -> int:
    """Rebuild the signal without its baseline, and smooth it.

    A sum of four has a zero at 50 Hz and the taps (8, 5, 8) have one at 60 Hz. Together they are
    3 dB down at 19 Hz, so the paper's low-pass is also the notch for both mains frequencies.
    """
    before = filters.signal
    signal = clamp(before + change - shrink(before, _BASELINE_BITS), -_SIGNAL_LIMIT, _SIGNAL_LIMIT)
    filters.signal = signal
    pair = signal + before
    four = pair + filters.pairs[1]
    smooth = shrink(8 * (four + filters.fours[1]) + 5 * filters.fours[0], 6)
    filters.pairs[1] = filters.pairs[0]
    filters.pairs[0] = pair
    filters.fours[1] = filters.fours[0]
    filters.fours[0] = four
    return smooth


@inline_kernel
def _note_gap_edge(filters: Record) -> None:
    filters.gap_edges = (filters.gap_edges + 1) & CLOCK_MASK
    filters.gap_edge_at = filters.now


@inline_kernel
def in_gap(filters: Record) -> bool:
    return bool(filters.lost > _BRIDGED_SAMPLES)


@inline_kernel
def stretch_at(filters: Record, time: int) -> int:
    """A number that two recent times share only if no data was lost between them."""
    edge_is_later = elapsed(filters.gap_edge_at, filters.now) < elapsed(time, filters.now)
    return int((filters.gap_edges - int(edge_is_later)) & CLOCK_MASK)


@inline_kernel
def copy_smooth(filters: Record, time: int, window: Vector, length: int) -> None:
    """Copy the smoothed ECG from an input time on, so that later loops need no wrapping."""
    first = (time + SMOOTH_DELAY) & (HISTORY - 1)
    if first <= HISTORY - length:  # apart from the general case because it is vectorised
        for i in range(length):
            window[i] = filters.smooth[first + i]
    else:
        for i in range(length):
            window[i] = filters.smooth[(first + i) & (HISTORY - 1)]
