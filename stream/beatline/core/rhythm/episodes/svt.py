"""Supraventricular tachycardia: a fast run that began with S beats, and is no AF or flutter."""

from beatline.core.base.kernel import inline_kernel
from beatline.core.rhythm.runs import Runs
from beatline.core.rhythm.state import Rhythm, is_sure
from beatline.core.schema import AF, CLOSED, FLUTTER, MEDIUM, SVT

from .af import Af, is_possible
from .table import GRACE, LAPSE, OPEN, SHUT, Transition, gives_way_to, table


@inline_kernel
def _is_run(rhythm: Rhythm, af: Af) -> bool:
    is_long = rhythm.runs.s_labels >= rhythm.limits.svt_beats
    return is_long and is_sure(rhythm) and not is_possible(af, rhythm.episodes)


@inline_kernel
def _has_stopped(recent: Runs) -> bool:
    return recent.since_s >= GRACE


@inline_kernel
def _run_start(recent: Runs) -> int:
    return recent.times[min(recent.s_run, recent.count) - 1]


@inline_kernel
def _run_end(recent: Runs) -> int:
    return recent.s_last


ON_BEAT = table(
    SVT,
    Transition(OPEN, _has_stopped, CLOSED, _run_end),
    Transition(SHUT, _is_run, MEDIUM, _run_start),
)
ON_WINDOW = table(SVT, LAPSE)
ON_AF = table(SVT, gives_way_to(AF), gives_way_to(FLUTTER))
