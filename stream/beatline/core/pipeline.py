"""The one list of stages, in their order. `stages.py` has the words that it is written in.

The host and the firmware each make their loop from `STAGES`. A device runs all of it for every
sample. The host stops at each row, asks its models about many rows at once, and then goes on.

A cost is the most that was counted on hostile input, rounded up. It holds for models of the shipped
sizes, and for a dot product that takes one value at a time, as a plain C build's does.
"""

from .base import filters, network, series
from .base.kernel import Struct
from .base.units import HOP, SLOW_TICK, TICK
from .features import (
    beat_features,
    irregularity,
    last_beat,
    model_features,
    pvc_rules,
    readability,
    scoring,
    surroundings,
    windows,
)
from .features.state import Features
from .heart import (
    atria,
    candidate_network,
    decision,
    hidden_beats,
    intervals,
    learning,
    relearning,
    threshold_detector,
    timing,
)
from .heart.state import Heart
from .lead import (
    candidates,
    envelope_peaks,
    evidence,
    gaps,
    noise_level,
    pacing,
    signal_level,
    trigger,
    waveform,
    waves,
)
from .lead.averaged import beat as averaged_beat
from .lead.state import Lead, age_stamps
from .rhythm import hrv_measures, hrv_window, label, monitoring
from .rhythm.episodes import (
    af,
    asystole,
    av_block,
    brady,
    couplet,
    no_capture,
    patterns,
    pause,
    st_change,
    svt,
    tachy,
    ventricular_rhythm,
    vf,
    vt,
)
from .rhythm.state import Rhythm
from .stages import Kernel, Part, Profile, Step, as_long_as, each, only, stage, when

PEAKS, RULES, WHOLE = Profile


class BeforeModels(Struct):
    """All zeros is the state before the first sample."""

    lead: Lead
    heart: Heart
    features: Features


class AfterModels(Struct):
    """All zeros, with the limits set, is the state before the first sample."""

    rhythm: Rhythm
    vf: vf.Vf
    vt: vt.Vt
    af: af.Af
    patterns: patterns.Patterns
    no_capture: no_capture.NoCapture
    av_block: av_block.AvBlock
    ventricular_rhythm: ventricular_rhythm.VentricularRhythm
    st_change: st_change.StChange
    hrv_window: hrv_window.HrvWindow


# A runner puts its own output here.
REPORT_PEAK, REPORT_BEAT, REPORT_HRV, REPORT_INTERVALS = Part(), Part(), Part(), Part()

# The host does these in floats, with ONNX Runtime.
BEAT_MODELS = Part(
    when(scoring.is_readable, stage(scoring.classify, cost=24_000)),
    when(scoring.is_af_due, stage(scoring.score_af, cost=8000)),
)
WINDOW_MODEL = Part(when(windows.is_measured, stage(scoring.score_window, cost=24_000)))
HRV = Part(
    stage(hrv_measures.measure, cost=21_000),
    stage(hrv_measures.judge, cost=21_000),
    when(
        stage(hrv_window.keep_nn, cost=21_000),
        stage(hrv_measures.measure, cost=21_000),
        REPORT_HRV,
    ),
)

# The stages of a row read only that row and `AfterModels`.
PEAK_ROW = Part(only(WHOLE, when(monitoring.shows_beats, REPORT_PEAK)), only(~WHOLE, REPORT_PEAK))

BEAT_ROW = Part(
    only(~WHOLE, label.accept_proposal, REPORT_BEAT),
    only(
        WHOLE,
        BEAT_MODELS,
        when(
            stage(monitoring.admits_beat, cost=3000),
            label.decide,
            monitoring.add_beat,
            when(
                monitoring.is_watching,
                pause.ON_BEAT,
                asystole.ON_BEAT,
                brady.ON_BEAT,
                tachy.ON_BEAT,
                vt.ON_BEAT,
                ventricular_rhythm.weigh,
                ventricular_rhythm.ON_VT,
                ventricular_rhythm.ON_BEAT,
                couplet.ON_BEAT,
                patterns.ON_BEAT,
                svt.ON_BEAT,
                af.weigh,
                svt.ON_AF,
                af.ON_BEAT,
                av_block.weigh,
                av_block.ON_BEAT,
            ),
            monitoring.restart_timer,
            REPORT_BEAT,
            when(hrv_window.take_beat, HRV),
        ),
    ),
)

WINDOW_ROW = Part(
    WINDOW_MODEL,
    stage(monitoring.follow_signal, cost=3000),
    when(monitoring.is_down, monitoring.interrupt_for_outage),
    when(
        monitoring.has_signal,
        monitoring.interrupt_without_patient,
        monitoring.doubt_slight_waves,
        vf.weigh,
        vf.ON_WINDOW,
        when(
            vf.is_absent,
            when(vt.can_be_weighed, vt.weigh, asystole.ON_VT, vt.ON_WINDOW),
            ventricular_rhythm.ON_VT,
            tachy.ON_WINDOW,
            svt.ON_WINDOW,
            asystole.ON_WINDOW,
            no_capture.weigh,
            when(monitoring.is_watching, no_capture.ON_WINDOW),
        ),
    ),
    af.note_break,
    monitoring.limit_ages,
)

INTERVALS_ROW = Part(
    when(
        monitoring.admits_intervals,
        when(monitoring.is_watching, st_change.weigh, st_change.ON_INTERVALS),
        REPORT_INTERVALS,
    )
)

# After the last sample, and the beats that were still waiting then.
ENDING = Part(
    only(
        WHOLE,
        monitoring.stop_timer,
        when(vf.is_absent, asystole.ON_WINDOW),
        monitoring.interrupt_all,
    )
)

FILTER = Part(filters.take)
ASK_NETWORK = Part(
    each(network.count_parts, stage(candidate_network.begin_score, cost=25_000)),
    stage(candidate_network.score, cost=8000),
)

DESCRIBE_BEAT = Part(
    stage(waves.measure, cost=12_500),
    only(~WHOLE, stage(learning.compare, cost=14_000, relearns=False)),
    only(WHOLE, stage(learning.compare, cost=14_000, relearns=True)),
    beat_features.describe,
    pvc_rules.propose,
    only(
        WHOLE,
        stage(atria.judge_interval, cost=3000),
        stage(model_features.describe, cost=12_000),
        stage(atria.follow_flutter, cost=24_000),
        stage(atria.search_interval, cost=16_000),
        stage(intervals.take_beat, cost=8000),
        surroundings.describe,
        readability.doubt,
        last_beat.weigh,
        last_beat.follow,
        irregularity.take_beat,
        timing.learn_irregularity,
    ),
    learning.learn_normal,
    only(WHOLE, readability.fill_row),
)

_CHOOSE_BEAT = when(
    (decision.is_due, only(WHOLE, candidate_network.is_due)),
    as_long_as(
        candidates.has_undescribed,
        stage(evidence.locate, cost=10_000),  # with `score_shape`
        only(WHOLE, stage(evidence.align, cost=10_000)),
        evidence.score_shape,
    ),
    stage(decision.score_sizes, cost=5000),
    only(
        WHOLE,
        hidden_beats.join_segments,
        candidate_network.pass_plain,
        when(
            candidate_network.is_due,
            stage(candidate_network.describe, cost=20_000),
            ASK_NETWORK,
            candidate_network.pass_plain,
        ),
        candidate_network.take_over,
    ),
    when(
        decision.may_confirm,
        each(candidates.count, stage(decision.extend, cost=500, growth=250)),
        stage(decision.choose, cost=4500),  # with the rest, up to the beat's waves
        only(WHOLE, decision.note_neighbours),
        when(
            decision.confirm,
            only(
                WHOLE,
                each(gaps.count, stage(hidden_beats.weigh_gap, cost=500, growth=250)),
                stage(hidden_beats.weigh_beat, cost=7000),
            ),
            learning.take_time,
            DESCRIBE_BEAT,
            BEAT_ROW,
        ),
    ),
)

_AUTOCORRELATION = each(series.count_parts, stage(waveform.correlate, cost=23_000))
WAVEFORM = Part(
    when(
        windows.is_measured,
        stage(waveform.describe_wave, cost=18_500),
        _AUTOCORRELATION,
        stage(waveform.find_periods, cost=20_000),  # with the slopes
        waveform.describe_slopes,
        stage(waveform.take_envelope, cost=7000),
        _AUTOCORRELATION,
        stage(waveform.find_envelope_period, cost=1500),
        windows.conclude,
    ),
)
WINDOW = Part(
    stage(windows.gather_facts, cost=4000),
    when(windows.is_outage, relearning.begin),
    WAVEFORM,
    waveform.start_hop,
    WINDOW_ROW,
)
INTERVALS = Part(
    when(averaged_beat.has_enough, stage(intervals.measure, cost=16_000), INTERVALS_ROW),
    averaged_beat.restart,
)


def _over_the_floor(kernel: Kernel) -> Step:
    return Part(
        only(~WHOLE, stage(kernel, floor=signal_level.FLOOR)),
        only(WHOLE, stage(kernel, floor=signal_level.NETWORK_FLOOR)),
    )


# This passes one or more of the filtered samples. A device never has a second.
PASS_SOME = Part(
    only(~PEAKS, envelope_peaks.follow),
    only(
        PEAKS,
        envelope_peaks.follow_closely,
        when(envelope_peaks.has_settled, threshold_detector.hold_peak),
    ),
    when(
        envelope_peaks.has_closed,
        only(~PEAKS, _over_the_floor(candidates.admit)),
        _over_the_floor(envelope_peaks.set_threshold),
    ),
    when(
        stage(filters.is_every, period=TICK),
        noise_level.note,
        only(WHOLE, waveform.note, gaps.note),
        only(PEAKS, threshold_detector.confirm_held),
        when(
            stage(filters.is_every, period=SLOW_TICK),
            when(decision.awaits_a_beat, signal_level.wait),
            only(WHOLE, when(relearning.had_knocks, relearning.begin)),
            when(envelope_peaks.is_between_peaks, _over_the_floor(envelope_peaks.set_threshold)),
            age_stamps,
            only(WHOLE, gaps.forget_old, pacing.forget_old),
            only(PEAKS, threshold_detector.age_stamp),
        ),
        only(~PEAKS, _CHOOSE_BEAT),
        only(
            WHOLE,
            when(
                stage(filters.is_every, period=HOP), WINDOW, when(averaged_beat.is_due, INTERVALS)
            ),
        ),
    ),
    only(PEAKS, when(threshold_detector.has_new_beat, BEAT_ROW)),
)
PASS_ALL = Part(as_long_as(filters.has_ready, PASS_SOME))

# For one or more samples, which the runner gives as `inputs` from `first` on.
STAGES = (
    only(WHOLE, filters.bridge_gap, when(pacing.is_marked, pacing.note)),
    FILTER,
    when(trigger.scan, PEAK_ROW),
    PASS_ALL,
)
