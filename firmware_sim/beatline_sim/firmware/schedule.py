"""Join the stages, as `engine.stream` does on a host, but do only so much work on each push.

Most samples take a few hundred instructions, and one that ends a beat or a window several hundred
times as many. So a push runs only the `stages` that fit its budget, and samples wait in a queue
meanwhile. Each stage finds the state that it would on a host, and merely runs later.
"""

from beatline.core import beat_pipeline, decision_stages, rhythm_pipeline
from beatline.core.base import filters, forest, reports, svm
from beatline.core.base.clocks import STAMP_MASK, elapsed
from beatline.core.base.kernel import Record, kernel
from beatline.core.base.units import MISSING, TICK
from beatline.core.beats import beat_row
from beatline.core.rhythm import hrv_measures, hrv_window, windows

from .stages import (
    AF_MODEL,
    BEAT_MODEL,
    BEAT_RHYTHM,
    BUDGET,
    CHOOSE_NN,
    HRV_MODEL,
    HRV_OF_ALL,
    HRV_OF_NN,
    LABEL_BEAT,
    MEASURE_BEAT,
    MOVING_HISTORY,
    RULES_COSTS,
    SAMPLE,
    WHOLE_COSTS,
    WINDOW,
    WINDOW_MODEL,
    WINDOW_RHYTHM,
)
from .state import QUEUE, UNREAD_HRV

# Past this the budget gives way, so that no sample is lost. Only an event then ends a push, and
# as at most two samples of a tick bring one, the rest of the queue holds even two samples a push.
NEARLY_FULL = QUEUE - TICK


@kernel
def enqueue(device: Record, sample: int) -> None:
    """Call `work` after every one or two of these."""
    device.queue[(device.pipeline.filters.now + device.backlog) & (QUEUE - 1)] = sample
    device.backlog += 1


@kernel
def work(device: Record, models: Record, whole: bool) -> None:
    """Run stages until the budget is spent, the queue is empty, or events must be read.

    An event is read from the state, so the next sample has to wait for that.
    """
    left = BUDGET
    while device.stage != SAMPLE or (device.backlog and not has_unread(device, whole)):
        left -= int(WHOLE_COSTS[device.stage] if whole else RULES_COSTS[device.stage])
        if left < 0 and device.backlog <= NEARLY_FULL:
            return
        left += run_stage(device, models, whole)


@kernel
def has_unread(device: Record, whole: bool) -> bool:
    return bool(device.unread or (whole and device.rhythm.episodes.count > 0))


@kernel
def run_stage(device: Record, models: Record, whole: bool) -> int:
    """Run the next stage. Give the part of its cost that it turned out not to need."""
    if device.stage == SAMPLE:
        origin = device.pipeline.filters.origin
        device.stage = take_sample(device, whole)
        return MOVING_HISTORY if device.pipeline.filters.origin == origin else 0
    device.stage = _run_heavy_stage(device, device.stage, models, whole)
    if whole and device.stage == SAMPLE and device.window_is_due:
        device.stage = WINDOW
    return 0


@kernel
def take_sample(device: Record, whole: bool) -> int:
    """With an empty queue, time passes without a signal. Give the next stage."""
    pipeline, is_real = device.pipeline, device.backlog > 0
    device.input[0] = device.queue[pipeline.filters.now & (QUEUE - 1)] if is_real else MISSING
    device.backlog -= 1
    if whole:
        device.sample = (device.sample + is_real) & STAMP_MASK
    filters.take(pipeline.filters, device.input, 0, whole)
    has_peak = beat_pipeline.find_peak(pipeline)
    if has_peak and not (whole and rhythm_pipeline.hides_beats(device.rhythm)):
        device.unread = reports.PEAK
    flags = beat_pipeline.advance(pipeline, whole)
    has_window = flags & reports.WINDOW and is_real
    if flags & reports.DECISION:
        if has_window:
            device.window_is_due = True
        return decision_stages.first(pipeline)
    return WINDOW if has_window else SAMPLE


@kernel
def _run_heavy_stage(device: Record, stage: int, models: Record, whole: bool) -> int:
    """Give the next."""
    if stage < MEASURE_BEAT:
        return decision_stages.run(device.pipeline, stage, models.qrs, whole)
    if stage == MEASURE_BEAT:
        beat_pipeline.measure_beat(device.pipeline)
        return LABEL_BEAT
    if stage == LABEL_BEAT or not whole:
        beat_pipeline.label_beat(device.pipeline, whole)
        if whole:
            return BEAT_MODEL
        device.unread |= reports.BEAT
        return SAMPLE
    if stage < HRV_OF_ALL:
        return _judge_beat(device, stage, models)
    if stage < WINDOW:
        return _judge_variability(device, stage, models.hrv)
    return _judge_window(device, stage, models.vf)


@kernel
def _judge_beat(device: Record, stage: int, models: Record) -> int:
    beat, found = device.beat, device.pipeline.reports
    if stage == BEAT_MODEL:
        beat_row.write(beat, found)
        beat_row.write_for_rhythm(beat, device.pipeline)
        if beat.label != reports.UNREADABLE:
            svm.take(models.svm, device.work, device.beat_features)
            beat.label = svm.classify(models.svm, device.work)
        return AF_MODEL if beat.af_due else BEAT_RHYTHM
    if stage == AF_MODEL:
        svm.take(models.af, device.work, device.rhythm_features)
        beat.af_by_intervals = svm.points(models.af, device.work, 0)
        beat.af = svm.points(models.af, device.work, len(models.af.machines) - 1)
        return BEAT_RHYTHM
    age = elapsed(found.beat_time, device.pipeline.filters.now) + (found.beat_fine < 0)
    age = max(age + min(device.backlog, 0), 0)  # the rhythm clock stops at the last real sample
    if not rhythm_pipeline.take_beat(device.rhythm, beat, age, device.sample):
        return SAMPLE
    device.unread |= reports.BEAT
    is_full = hrv_window.take_beat(device.hrv_window, beat, device.rhythm.quality)
    return HRV_OF_ALL if is_full else SAMPLE


@kernel
def _judge_variability(device: Record, stage: int, model: Record) -> int:
    if stage == HRV_MODEL:
        device.hrv_is_abnormal = forest.is_above(model, device.hrv_work.measures)
        return CHOOSE_NN
    if stage == CHOOSE_NN:
        return HRV_OF_NN if hrv_window.keep_nn(device.hrv_window) else SAMPLE
    hrv_measures.measure(device.hrv_window.intervals, device.hrv_work)
    if stage == HRV_OF_ALL:
        return HRV_MODEL
    device.unread |= UNREAD_HRV
    return SAMPLE


@kernel
def _judge_window(device: Record, stage: int, model: Record) -> int:
    facts = device.pipeline.windows.facts[0]
    if stage < WINDOW_MODEL:
        stage = WINDOW + windows.run_stage(device.pipeline, stage - WINDOW)
        return WINDOW_RHYTHM if stage == WINDOW_MODEL and not facts.measured else stage
    if stage == WINDOW_MODEL:
        svm.take(model, device.work, device.window_features)
        facts.vf = svm.points(model, device.work, 0)
        facts.vt = svm.points(model, device.work, 1)
        facts.noise = svm.points(model, device.work, 2)
        return WINDOW_RHYTHM
    rhythm_pipeline.take_window(device.rhythm, facts, device.sample)
    device.window_is_due = False
    return SAMPLE
