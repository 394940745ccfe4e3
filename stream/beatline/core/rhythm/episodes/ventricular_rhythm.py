"""Ventricular rhythm: a run of ventricular beats that is too slow for a VT."""

from beatline.core.base.clocks import later
from beatline.core.base.kernel import Int16, Int32, Struct, inline_kernel
from beatline.core.base.reports import BeatRow
from beatline.core.base.units import MOST_COUNTED
from beatline.core.rhythm import runs
from beatline.core.rhythm.open_episodes import OpenEpisodes, is_open
from beatline.core.rhythm.state import Rhythm, is_sure
from beatline.core.schema import CLOSED, MEDIUM, VENTRICULAR_RHYTHM, VT

from .table import GRACE, OPEN, SHUT, Transition, table


class VentricularRhythm(Struct):
    last: Int32  # the time of the last beat that belonged to it
    since: Int16  # beats after that


@inline_kernel
def weigh(own: VentricularRhythm, rhythm: Rhythm, beat: BeatRow) -> None:
    """In a long one its shape becomes the usual one, and so its beats come to be called normal."""
    goes_on = (
        is_open(rhythm.episodes, VENTRICULAR_RHYTHM) and beat.template == rhythm.runs.v_template
    )
    own.since = min(own.since + 1, MOST_COUNTED)
    if rhythm.runs.v_run or goes_on:
        own.last, own.since = rhythm.runs.times[0], 0


@inline_kernel
def _is_slow_run(rhythm: Rhythm, beat: BeatRow) -> bool:
    """Wide beats after the usual P wave are a bundle branch block."""
    recent, limits = rhythm.runs, rhythm.limits
    if recent.v_run < limits.vt_beats or is_open(rhythm.episodes, VT) or not is_sure(rhythm):
        return False
    is_doubtful = beat.has_p or runs.among(recent.doubtful, limits.vt_beats - 1)
    return not is_doubtful and not runs.faster(recent, limits.vt_beats - 1, limits.vt)


@inline_kernel
def _run_start(rhythm: Rhythm) -> int:
    recent, episodes = rhythm.runs, rhythm.episodes
    return later(
        recent.times[min(recent.v_run, recent.count) - 1], episodes.changed[VT], episodes.now
    )


@inline_kernel
def _has_stopped(own: VentricularRhythm) -> bool:
    return own.since >= GRACE


@inline_kernel
def _last(own: VentricularRhythm) -> int:
    return own.last


@inline_kernel
def _is_vt(episodes: OpenEpisodes) -> bool:
    return is_open(episodes, VT)


@inline_kernel
def _vt_start(episodes: OpenEpisodes) -> int:
    return episodes.changed[VT]


ON_VT = table(VENTRICULAR_RHYTHM, Transition(OPEN, _is_vt, CLOSED, _vt_start))
ON_BEAT = table(
    VENTRICULAR_RHYTHM,
    Transition(OPEN, _has_stopped, CLOSED, _last),
    Transition(SHUT, _is_slow_run, MEDIUM, _run_start),
)
