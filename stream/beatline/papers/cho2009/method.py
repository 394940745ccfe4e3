"""Cho and Kwon (2009): R waves by an adaptive threshold and window, PVCs by width, RR and shape.

The filters, the QRS width and the RR categories are the core's. A constant marked "ours" fills a
gap in the paper, which names the three PVC features but not the rule that joins them. Those were
chosen on the paper's own records, as its authors chose theirs.
"""

import numpy as np

from beatline.core.base import filters, reports, shapes
from beatline.core.base.arithmetic import log2, shrink
from beatline.core.base.clocks import CLOCK_MASK, LONG_AGO, aged, elapsed
from beatline.core.base.kernel import Record, inline_kernel, kernel, record
from beatline.core.base.units import FINE_STEPS, TICK, UNITY, octaves, samples
from beatline.core.beats import timing
from beatline.core.qrs import fiducial, width

_FIRST_WINDOW = samples(0.600)  # half of the longest normal RR interval
_THRESHOLD_PERCENT = 30  # of the mean R height: P and T waves stay under it
_HEIGHTS = 6  # R waves in that mean; the five intervals between them set the window
_TALL = 2  # times the R wave before; such a wave halves the threshold
_EARLY_WINDOW = samples(0.400)  # ours: half of the shortest normal RR, until five are known
_LONGEST_WINDOW = samples(1.5)  # ours: a beat must be out within 2 s
_SHORTEST_RR = samples(0.270)  # ours: a window that a P wave opened ends before the T wave

_WIDTH_REACH = 50  # samples on each side of the R peak
_NORMAL_WIDTHS = samples(0.090), samples(0.110)
_TEMPLATE_BEATS = 8
_TEMPLATE_SPAN = 60  # samples, centred on the R peak
# Ours: the template goes on learning, over about this many normal beats. A quicker one would learn
# a ventricular rhythm, and a fixed one takes all beats for PVCs once the normal shape has changed.
_MEMORY_BITS = 10
_TEMPLATE_MEMORY = 1 << _MEMORY_BITS
_SIZE_BITS = 12  # after the point of the template's size, so that a slow mean still moves
# Ours: the mismatch over which a beat is a PVC, for a narrow and a wide QRS, by its RR category.
_PVC_MISMATCHES = {
    timing.QQ: (0.32, 0.29),
    timing.NN: (0.19, 0.18),
    timing.NV: (0.06, 0.06),
    timing.VN: (1.7, 0.15),  # after a pause even a normal beat changes
    timing.VV: (0.23, 0.11),
}
_NARROW_LIMITS, _WIDE_LIMITS = (
    np.array([octaves(np.log2(pair[wide])) for _, pair in sorted(_PVC_MISMATCHES.items())])
    for wide in range(2)
)
_LOOK_AHEAD = _WIDTH_REACH + fiducial.REACH + 4 - filters.ENVELOPE_DELAY  # samples after a peak

STATE = record(
    filters=filters.FILTERS,
    fiducial=fiducial.FIDUCIAL,
    reports=reports.REPORTS,
    threshold=np.int32,
    window_age=np.int32,  # samples; 0 while no window is open
    window=np.int32,
    top=np.int32,
    top_age=np.int32,
    heights=(np.int32, _HEIGHTS),  # newest first
    beats=np.int32,  # counted up to _HEIGHTS
    since_beat=np.int32,
    segment=np.int32,
    category=np.int32,
    work=(np.int32, 2 * _WIDTH_REACH + 2),
    shape=(np.int16, _TEMPLATE_SPAN),
    template=(np.int16, _TEMPLATE_SPAN),
    template_sum=(np.int32, _TEMPLATE_SPAN),
    template_beats=np.int32,
    template_size=np.int32,  # a logarithm; 0 while it is unknown
)


@inline_kernel
def step(state: Record, _weights: Record, _for_models: bool) -> int:
    filters.advance(state.filters, 1)
    envelope = state.filters.envelope
    if state.filters.now % TICK == 0:
        state.filters.gap_edge_at = aged(state.filters.gap_edge_at, state.filters.now)
    state.since_beat = min(state.since_beat + 1, LONG_AGO)
    if not state.window_age and envelope <= state.threshold:
        return 0
    state.window_age = min(state.window_age + 1, _LONGEST_WINDOW)
    state.top_age += 1
    if envelope > state.top:
        state.top = envelope
        state.top_age = 0
    window = state.window if state.beats else _FIRST_WINDOW
    over = state.window_age >= min(window, _LONGEST_WINDOW) and state.top_age >= _LOOK_AHEAD
    return _close_window(state) if over else 0


@kernel
def _close_window(state: Record) -> int:
    middle = (state.filters.now - state.top_age - filters.ENVELOPE_DELAY) & CLOCK_MASK
    fiducial.locate(state.fiducial, state.filters, middle, state.fiducial.polarity)
    height = state.top
    state.window_age = state.top = 0
    age = elapsed(state.fiducial.time, state.filters.now)
    if state.beats and state.since_beat - age < _SHORTEST_RR:
        return 0

    segment = filters.segment_at(state.filters, state.fiducial.time)
    follows = state.beats > 0 and segment == state.segment and state.since_beat < LONG_AGO
    usual_rr = _mean_rr(state.reports)
    state.segment = segment
    state.since_beat = age
    reports.report_peak(state.reports, state.fiducial)
    reports.report_beat(state.reports, state.fiducial.time, state.fiducial.fine, follows)
    state.category = timing.categorise(state.reports.rr, usual_rr, state.category)
    _adapt(state, height)
    state.reports.width = _width(state)
    state.reports.label = _label(state, usual_rr)
    return reports.PEAK | reports.BEAT


@kernel
def _mean_rr(found: Record) -> int:
    """Of the last five intervals, in fine steps; 0 until there are five."""
    total = 0
    for i in range(_HEIGHTS - 1):
        total += found.intervals[i]
    return total // (_HEIGHTS - 1) if found.intervals[_HEIGHTS - 2] else 0


@kernel
def _adapt(state: Record, height: int) -> None:
    tall = state.beats > 0 and height // _TALL >= state.heights[0]
    mean = height // _HEIGHTS
    for i in range(_HEIGHTS - 1, 0, -1):
        state.heights[i] = state.heights[i - 1]
        mean += state.heights[i] // _HEIGHTS
    state.heights[0] = height
    state.beats = min(state.beats + 1, _HEIGHTS)
    level = mean if state.beats == _HEIGHTS else state.heights[state.beats - 1]
    state.threshold = level // 100 * _THRESHOLD_PERCENT >> int(tall)
    mean_rr = _mean_rr(state.reports)
    state.window = mean_rr // (2 * FINE_STEPS) if mean_rr else _EARLY_WINDOW


@kernel
def _width(state: Record) -> int:
    first = state.fiducial.time - _WIDTH_REACH - 1
    filters.copy_smooth(state.filters, first, state.work, 2 * _WIDTH_REACH + 2)
    width.take_slopes(state.work, state.work, 0, _WIDTH_REACH)
    onset, end = width.find_edges(state.work, _WIDTH_REACH)
    if width.between(onset, end) > _NORMAL_WIDTHS[1]:
        # An abnormal QRS ends where the steepest later slope has fallen to half.
        steepest = end
        for i in range(end + 1, 2 * _WIDTH_REACH):
            steepest = i if steepest == end or state.work[i] > state.work[steepest] else steepest
        end = steepest
        while end < 2 * _WIDTH_REACH - 1 and state.work[end + 1] > state.work[steepest] >> 1:
            end += 1
    return width.between(onset, end)


@kernel
def _label(state: Record, usual_rr: int) -> int:
    size = _take_shape(state)
    state.template_size = state.template_size or size << _SIZE_BITS
    wide = state.reports.width > _NORMAL_WIDTHS[1]
    if state.template_beats < _TEMPLATE_BEATS:
        ventricular = wide and timing.ends_early(state.category)
    else:
        # The mismatch is 1 - r, times the beat's size over the template's, as a logarithm.
        match = shapes.correlation(state.template, state.shape, 0, _TEMPLATE_SPAN)
        mismatch = log2(UNITY - match) - log2(UNITY) + size - (state.template_size >> _SIZE_BITS)
        ventricular = mismatch > (_WIDE_LIMITS if wide else _NARROW_LIMITS)[state.category]

    normal_width = _NORMAL_WIDTHS[0] <= state.reports.width <= _NORMAL_WIDTHS[1]
    if normal_width or timing.categorise(state.reports.rr, usual_rr, timing.NN) == timing.NN:
        _learn(state, size)
    return reports.VENTRICULAR if ventricular else reports.NORMAL


@kernel
def _take_shape(state: Record) -> int:
    """Less its baseline, which we take to be the line between its ends. Give its size."""
    first = state.fiducial.time - _TEMPLATE_SPAN // 2
    filters.copy_smooth(state.filters, first, state.work, _TEMPLATE_SPAN)
    rise = state.work[_TEMPLATE_SPAN - 1] - state.work[0]
    for i in range(_TEMPLATE_SPAN):
        part = abs(rise) * i // (_TEMPLATE_SPAN - 1)
        state.work[i] -= part if rise > 0 else -part
    shapes.centre(state.work, _TEMPLATE_SPAN)
    return shapes.normalise(state.work, state.shape, 0, _TEMPLATE_SPAN)


@kernel
def _learn(state: Record, size: int) -> None:
    is_full = state.template_beats == _TEMPLATE_MEMORY
    for i in range(_TEMPLATE_SPAN):
        forgotten = shrink(state.template_sum[i], _MEMORY_BITS) if is_full else 0
        state.template_sum[i] += state.shape[i] - forgotten
    shapes.normalise(state.template_sum, state.template, 0, _TEMPLATE_SPAN)
    state.template_beats = min(state.template_beats + 1, _TEMPLATE_MEMORY)
    state.template_size += ((size << _SIZE_BITS) - state.template_size) // state.template_beats
