"""Samples in, described beats and windows out: the state, and the order of the stages."""

from . import decision_stages
from .base import filters, reports
from .base.arithmetic import log2
from .base.clocks import LONG_AGO, aged, elapsed
from .base.kernel import Record, inline_kernel, kernel, record
from .base.units import FINE_STEPS, SLOW_TICK, TICK, samples
from .beats import (
    features,
    model_features,
    normal_beat,
    pvc_rules,
    readability,
    surroundings,
    template_stats,
    templates,
    timing,
    waves,
)
from .qrs import (
    alignment,
    candidate_network,
    candidates,
    decision,
    envelope_peaks,
    evidence,
    fiducial,
    gaps,
    noise_level,
    rr_model,
    signal_level,
    trigger,
)
from .rhythm import atrial_activity, irregularity, last_beat, windows

# All zeros is the state before the first sample.
STATE = record(
    filters=filters.FILTERS,
    envelope_peaks=envelope_peaks.ENVELOPE_PEAKS,
    noise_level=noise_level.NOISE_LEVEL,
    signal_level=signal_level.SIGNAL_LEVEL,
    trigger=trigger.TRIGGER,
    candidates=candidates.CANDIDATES,
    fiducial=fiducial.FIDUCIAL,
    last_wave=evidence.LAST_WAVE,
    rr_model=rr_model.RR_MODEL,
    decision=decision.DECISION,
    waves=waves.WAVES,
    timing=timing.TIMING,
    templates=templates.TEMPLATES,
    template_stats=template_stats.TEMPLATE_STATS,
    normal_beat=normal_beat.NORMAL_BEAT,
    reports=reports.REPORTS,
    features=features.FEATURES,
    model_features=model_features.MODEL_FEATURES,
    surroundings=surroundings.SURROUNDINGS,
    last_beat=last_beat.LAST_BEAT,
    windows=windows.WINDOWS,
    irregularity=irregularity.IRREGULARITY,
    alignment=alignment.ALIGNMENT,
    candidate_network=candidate_network.CANDIDATE_NETWORK,
    gaps=gaps.GAPS,
)
# From here on the state is touched only `for_models`, so a device without them need not have it.
FIRST_FOR_MODELS = f"features.{features.FOR_MODELS[0]}"

_TACHYCARDIA_RR = samples(0.6) * FINE_STEPS
_TACHYCARDIA_BITS = 2  # VT gains its share four times slower, or it would be normal within a minute


@inline_kernel
def find_peak(state: Record) -> int:
    """As `trigger.scan`."""
    since_beat = (
        elapsed(state.decision.beat[0].time, state.filters.now)
        if state.decision.known
        else LONG_AGO
    )
    return trigger.scan(state.trigger, state.filters, state.reports, since_beat)


@inline_kernel
def step(state: Record, weights: Record, for_models: bool) -> int:
    """Pass one or more `ready` samples. The result's bits say what the last one brought.

    `weights` are those of `candidate_network`, and are read only `for_models`.
    """
    flags = advance(state, for_models)
    if flags & reports.DECISION:
        flags ^= reports.DECISION
        flags |= reports.BEAT if decision_stages.run_all(state, weights, for_models) else 0
    return flags


@inline_kernel
def advance(state: Record, for_models: bool) -> int:
    """As `step`, but leave a DECISION to the caller."""
    most = min(state.filters.ready, TICK - (state.filters.now & (TICK - 1)))
    phase = envelope_peaks.follow(state.envelope_peaks, state.filters, most, False)
    if phase == envelope_peaks.CLOSED:
        _close_peak(state, for_models)
    return _tick(state, for_models) if state.filters.now % TICK == 0 else 0


@inline_kernel
def _floor(for_models: bool) -> int:
    return signal_level.NETWORK_FLOOR if for_models else signal_level.FLOOR


@kernel
def _close_peak(state: Record, for_models: bool) -> None:
    floor = _floor(for_models)
    time = envelope_peaks.wave_time(state.envelope_peaks, state.filters.now)
    segment = filters.segment_at(state.filters, time)
    if for_models:  # no gap breaks the rhythm here: `gaps` weighs each later
        segment = state.decision.beat[0].segment
    if state.envelope_peaks.top >= floor:
        height = log2(state.envelope_peaks.top)
        candidates.admit(state.candidates, time, segment, height, state.signal_level.height)
    state.envelope_peaks.top = signal_level.threshold(state.signal_level, floor)


@inline_kernel
def _tick(state: Record, for_models: bool) -> int:
    noise_level.note(state.noise_level, state.filters)
    if for_models:
        windows.note(state.windows, state.filters)
        gaps.note(state.gaps, state.filters)
    if state.filters.now % SLOW_TICK == 0:
        _slow_tick(state, for_models)
    flags = 0
    due = for_models and candidate_network.is_due(state.candidates, state.filters.now)
    if due or decision.may_decide(state.candidates, state.signal_level.height, state.filters.now):
        flags = reports.DECISION
    if state.filters.now % windows.HOP == 0 and for_models:
        flags |= reports.WINDOW
    return flags


@kernel
def _slow_tick(state: Record, for_models: bool) -> None:
    now = state.filters.now
    if state.decision.known:
        since_beat = elapsed(state.decision.beat[0].time, now)
        # In a slow rhythm a beat waits to its deadline, long after the network is sure of it.
        if not (for_models and decision.count_clear(state.candidates, state.candidates.scored)):
            state.decision.known = signal_level.wait(state.signal_level, since_beat)
    if not state.envelope_peaks.countdown:
        state.envelope_peaks.top = signal_level.threshold(state.signal_level, _floor(for_models))
    if for_models:
        gaps.forget_old(state.gaps, now)
    state.filters.gap_edge_at = aged(state.filters.gap_edge_at, now)
    state.candidates.mask_time = aged(state.candidates.mask_time, now)
    state.last_wave.time = aged(state.last_wave.time, now)


@kernel
def take_beat(state: Record, for_models: bool) -> None:
    """Call this after a BEAT. A device calls its two stages one by one."""
    measure_beat(state)
    label_beat(state, for_models)


@inline_kernel
def measure_beat(state: Record) -> None:
    beat, found = state.decision.beat[0], state.reports
    reports.report_beat(found, beat.time, beat.fine, state.decision.rr > 0)
    timing.measure(state.timing, found.rr, state.decision.next_rr * FINE_STEPS)
    waves.measure(state.waves, state.fiducial, state.filters, beat)


@inline_kernel
def label_beat(state: Record, for_models: bool) -> None:
    """Compare it, label it, and learn from it."""
    beat, found, shapes = state.decision.beat[0], state.reports, state.templates
    first = not shapes.slots[shapes.dominant].count
    templates.sort(shapes, state.fiducial, state.waves, beat)
    racing = found.label == reports.VENTRICULAR and 0 < found.rr < _TACHYCARDIA_RR
    repeated = shapes.slot == state.template_stats.own and shapes.slot != shapes.dominant
    templates.count_share(shapes, _TACHYCARDIA_BITS if racing and repeated else 0)
    normal_beat.compare(state.normal_beat, state.waves)
    template_stats.learn(
        state.template_stats,
        shapes,
        beat,
        state.timing,
        state.waves.width,
        state.normal_beat.p_match,
    )
    if first or template_stats.becomes_dominant(state.template_stats, shapes):
        normal_beat.restart(state.normal_beat, shapes, state.waves)

    features.describe(state.features, state)
    found.width = state.waves.duration
    found.label = reports.VENTRICULAR if pvc_rules.is_pvc(state.features) else reports.NORMAL

    normal_shape = shapes.slot == shapes.dominant or shapes.distance < templates.reach(shapes)
    if for_models:
        model_features.describe(state.features, state, normal_shape)
        surroundings.describe(state.features, state)
        found.unreadable = not readability.is_readable(state)
        last_beat.update(state.last_beat, state)
        pvc, series = found.label == reports.VENTRICULAR, state.irregularity
        if irregularity.is_usable(series, found.rr, pvc):
            atrial_activity.follow(series.features[0].atrial, state, series.count + 1)
        found.af_due = irregularity.follow(series, found.rr, pvc)
        timing.learn_irregularity(state.timing, normal_shape)
    if normal_shape:
        normal_beat.learn(state.normal_beat, state.waves, state.timing.early)
    normal_beat.learn_spread(shapes, state.timing.early)
    timing.learn(state.timing, normal_shape)
