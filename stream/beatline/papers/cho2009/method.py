"""Cho and Kwon (2009): R waves by an adaptive threshold and window, PVCs by width, RR and shape.

The filters, the QRS width and the RR categories are the core's. A constant marked "ours" fills a
gap in the paper, which names the three PVC features but not the rule that joins them. Those were
chosen on the paper's own records, as its authors chose theirs.
"""

import numpy as np

from beatline.core import pipeline
from beatline.core.base import filters, reports, shapes
from beatline.core.base.arithmetic import log2, shrink
from beatline.core.base.clocks import CLOCK_MASK, LONG_AGO, aged, elapsed
from beatline.core.base.filters import Filters
from beatline.core.base.kernel import (
    Array,
    Int16,
    Int32,
    Struct,
    array,
    inline_kernel,
    kernel,
)
from beatline.core.base.reports import Reports
from beatline.core.base.units import FINE_STEPS, TICK, UNITY, octaves, samples
from beatline.core.heart import timing
from beatline.core.lead import fiducial, width
from beatline.core.lead.fiducial import Fiducial
from beatline.core.schema import NORMAL, VENTRICULAR
from beatline.core.stages import Profile, as_long_as, when
from beatline.engine import beat_loops
from beatline.engine.compiler.entries import array_of, compiled_for
from beatline.engine.methods import Method
from beatline.engine.resampling import Floats
from beatline.engine.rhythm_loop import run_rhythm
from beatline.engine.workspace import Rows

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


class State(Struct):
    filters: Filters
    fiducial: Fiducial
    reports: Reports
    threshold: Int32
    window_age: Int32  # samples; 0 while no window is open
    window: Int32
    top: Int32
    top_age: Int32
    heights: Array[Int32] = array(_HEIGHTS)  # newest first
    beats: Int32  # counted up to _HEIGHTS
    since_beat: Int32
    segment: Int32
    category: Int32
    work: Array[Int32] = array(2 * _WIDTH_REACH + 2)
    shape: Array[Int16] = array(_TEMPLATE_SPAN)
    template: Array[Int16] = array(_TEMPLATE_SPAN)
    template_sum: Array[Int32] = array(_TEMPLATE_SPAN)
    template_beats: Int32
    template_size: Int32  # a logarithm; 0 while it is unknown


@inline_kernel
def _ends_a_beat(state: State) -> bool:
    """Pass one sample."""
    filters.advance(state.filters, 1)
    envelope = state.filters.envelope
    if state.filters.now % TICK == 0:
        state.filters.gap_edge_at = aged(state.filters.gap_edge_at, state.filters.now)
    state.since_beat = min(state.since_beat + 1, LONG_AGO)
    if not state.window_age and envelope <= state.threshold:
        return False
    state.window_age = min(state.window_age + 1, _LONGEST_WINDOW)
    state.top_age += 1
    if envelope > state.top:
        state.top = envelope
        state.top_age = 0
    window = state.window if state.beats else _FIRST_WINDOW
    over = state.window_age >= min(window, _LONGEST_WINDOW) and state.top_age >= _LOOK_AHEAD
    return over and _close_window(state)


@kernel
def _close_window(state: State) -> bool:
    middle = (state.filters.now - state.top_age - filters.ENVELOPE_DELAY) & CLOCK_MASK
    fiducial.locate(state.fiducial, state.filters, middle, state.fiducial.polarity)
    height = state.top
    state.window_age = state.top = 0
    age = elapsed(state.fiducial.time, state.filters.now)
    if state.beats and state.since_beat - age < _SHORTEST_RR:
        return False

    segment = filters.segment_at(state.filters, state.fiducial.time)
    follows = state.beats > 0 and segment == state.segment and state.since_beat < LONG_AGO
    usual_rr = _mean_rr(state.reports)
    state.segment = segment
    state.since_beat = age
    state.reports.peak_time, state.reports.peak_fine = state.fiducial.time, state.fiducial.fine
    reports.report_beat(state.reports, state.fiducial.time, state.fiducial.fine, follows)
    state.category = timing.categorise(state.reports.beat.rr, usual_rr, state.category)
    _adapt(state, height)
    state.reports.beat.qrs_width = _width(state)
    state.reports.beat.proposal = _label(state, usual_rr)
    return True


@kernel
def _mean_rr(found: Reports) -> int:
    """Of the last five intervals, in fine steps; 0 until there are five."""
    total = 0
    for i in range(_HEIGHTS - 1):
        total += found.intervals[i]
    return total // (_HEIGHTS - 1) if found.intervals[_HEIGHTS - 2] else 0


@kernel
def _adapt(state: State, height: int) -> None:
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
def _width(state: State) -> int:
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
def _label(state: State, usual_rr: int) -> int:
    size = _take_shape(state)
    state.template_size = state.template_size or size << _SIZE_BITS
    wide = state.reports.beat.qrs_width > _NORMAL_WIDTHS[1]
    if state.template_beats < _TEMPLATE_BEATS:
        ventricular = wide and timing.ends_early(state.category)
    else:
        # The mismatch is 1 - r, times the beat's size over the template's, as a logarithm.
        match = shapes.correlation(state.template, state.shape, 0, _TEMPLATE_SPAN)
        mismatch = log2(UNITY - match) - log2(UNITY) + size - (state.template_size >> _SIZE_BITS)
        ventricular = mismatch > (_WIDE_LIMITS if wide else _NARROW_LIMITS)[state.category]

    normal_width = _NORMAL_WIDTHS[0] <= state.reports.beat.qrs_width <= _NORMAL_WIDTHS[1]
    if normal_width or timing.categorise(state.reports.beat.rr, usual_rr, timing.NN) == timing.NN:
        _learn(state, size)
    return VENTRICULAR if ventricular else NORMAL


@kernel
def _take_shape(state: State) -> int:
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
def _learn(state: State, size: int) -> None:
    is_full = state.template_beats == _TEMPLATE_MEMORY
    for i in range(_TEMPLATE_SPAN):
        forgotten = shrink(state.template_sum[i], _MEMORY_BITS) if is_full else 0
        state.template_sum[i] += state.shape[i] - forgotten
    shapes.normalise(state.template_sum, state.template, 0, _TEMPLATE_SPAN)
    state.template_beats = min(state.template_beats + 1, _TEMPLATE_MEMORY)
    state.template_size += ((size << _SIZE_BITS) - state.template_size) // state.template_beats


class _BeatStage(beat_loops.Intake):
    core: State


STAGES = (
    pipeline.FILTER,
    as_long_as(filters.has_ready, when(_ends_a_beat, pipeline.PEAK_ROW, pipeline.BEAT_ROW)),
)
_JOINED = beat_loops.join_stages("cho2009", STAGES, State, Profile.PEAKS)


@compiled_for(array_of(_BeatStage), *beat_loops.ARGUMENTS, beside=[run_rhythm])
def _run(state: Rows, memory: Rows, net: Rows, taps: Floats, inputs: Floats, task: int) -> int:
    return beat_loops.run(
        beat_loops.as_given, _JOINED, state[0], memory[0], net[0], taps, inputs, task
    )


METHOD = Method(beat_loops.BeatLoop(_BeatStage.dtype, _run))
