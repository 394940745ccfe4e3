"""How a device runs the core's stages: only so much work on each push.

Most samples take a few hundred instructions, and one that ends a beat or a window several hundred
times as many. So a push stops before a stage that its budget cannot pay for, and samples wait in a
queue meanwhile. Each stage finds the state that it would on a host, and merely runs later.
"""

from beatline.core import pipeline
from beatline.core.base import filters
from beatline.core.base.clocks import STAMP_MASK, elapsed
from beatline.core.base.filters import Filters
from beatline.core.base.kernel import inline_kernel, kernel
from beatline.core.base.reports import IntervalsRow, Reports
from beatline.core.base.units import MISSING, TICK
from beatline.core.lead.averaged.beat import AveragedBeat
from beatline.core.rhythm.open_episodes import OpenEpisodes
from beatline.core.stages import Profile, Replacements, only, stage, when

from .state import BEAT, HRV, INTERVALS, PEAK, QUEUE, Device

COST_UNIT = 250  # instructions, so that a cost fits a byte
HIGHEST_COST = 255
BUDGET = 28_000 // COST_UNIT  # for one push
_SAMPLE_COST = 1000
_MOVING_HISTORY = 7000  # more, for a sample that is out of range
_REFUND = _MOVING_HISTORY // COST_UNIT
# Past this the budget gives way, so that no sample is lost. Only an event then ends a push, and
# as at most two samples of a tick bring one, the rest of the queue holds even two samples a push.
NEARLY_FULL = QUEUE - TICK


@kernel
def enqueue(device: Device, sample: int) -> None:
    """Run the stages after every one or two of these."""
    device.queue[(device.front.lead.filters.now + device.backlog) & (QUEUE - 1)] = sample
    device.backlog += 1


@inline_kernel
def has_work(device: Device, has_rhythm: bool) -> bool:
    """An event is read from the state, so the next sample has to wait for that."""
    return bool(device.stage or (device.backlog and not has_unread(device, has_rhythm)))


@inline_kernel
def has_unread(device: Device, has_rhythm: bool) -> bool:
    return bool(device.unread or (has_rhythm and device.back.rhythm.episodes.count > 0))


@kernel
def must_wait(device: Device, stage: int, cost: int) -> bool:
    """Pay for a stage, or leave it for the next push."""
    device.stage = stage
    device.budget -= cost
    return device.budget < 0 and device.backlog <= NEARLY_FULL


@inline_kernel
def _dequeue(device: Device, ecg: Filters) -> None:
    """With an empty queue, time passes without a signal."""
    device.input[0] = device.queue[ecg.now & (QUEUE - 1)] if device.backlog > 0 else MISSING
    device.backlog -= 1


@inline_kernel
def _has_signal(device: Device) -> bool:
    return device.backlog >= 0


@inline_kernel
def _count_sample(device: Device, episodes: OpenEpisodes) -> None:
    """The rhythm's clock stops at the last real one."""
    episodes.now = (episodes.now + _has_signal(device)) & STAMP_MASK


@inline_kernel
def _filter(device: Device, ecg: Filters) -> None:
    origin = ecg.origin
    filters.take(ecg, device.input, 0)
    if ecg.origin == origin:
        device.budget += _REFUND


@inline_kernel
def _set_age(device: Device, ecg: Filters, reports: Reports) -> None:
    age = elapsed(reports.beat_time, ecg.now) + (reports.beat_fine < 0)
    reports.beat.age = max(age + min(device.backlog, 0), 0)


@inline_kernel
def _set_intervals_age(device: Device, ecg: Filters, row: IntervalsRow, beat: AveragedBeat) -> None:
    row.age = max(elapsed(beat.time, ecg.now) + min(device.backlog, 0), 0)


@inline_kernel
def _report(device: Device, event: int) -> None:
    device.unread |= 1 << event


STAGES = (
    stage(_dequeue, cost=_SAMPLE_COST + _MOVING_HISTORY),
    only(Profile.WHOLE, _count_sample),
    *pipeline.STAGES,
)
REPLACEMENTS: Replacements = {
    pipeline.FILTER: (_filter,),
    pipeline.PASS_ALL: (pipeline.PASS_SOME,),
    pipeline.BEAT_ROW: (only(Profile.WHOLE, _set_age), *pipeline.BEAT_ROW.body),
    pipeline.WINDOW: (when(_has_signal, *pipeline.WINDOW.body),),
    pipeline.REPORT_PEAK: (stage(_report, event=PEAK),),
    pipeline.REPORT_BEAT: (stage(_report, event=BEAT),),
    pipeline.REPORT_HRV: (stage(_report, event=HRV),),
    pipeline.INTERVALS_ROW: (_set_intervals_age, *pipeline.INTERVALS_ROW.body),
    pipeline.REPORT_INTERVALS: (stage(_report, event=INTERVALS),),
}
