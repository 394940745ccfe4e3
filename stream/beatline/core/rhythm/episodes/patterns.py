"""Bigeminy and trigeminy: every second or every third beat is a PVC. One machine serves both."""

from beatline.core.base.kernel import Array, Int32, Struct, array, inline_kernel, kernel
from beatline.core.rhythm import runs
from beatline.core.rhythm.open_episodes import is_open
from beatline.core.rhythm.runs import Runs
from beatline.core.rhythm.state import Rhythm, is_sure
from beatline.core.schema import BIGEMINY, CLOSED, LOW, TRIGEMINY
from beatline.core.stages import Part, stage

from .table import OPEN, SHUT, Transition, table

_STARTS, _STAYS = 3, 2  # cycles


class Patterns(Struct):
    kept: Array[Int32] = array(2)  # for each, the time of the last PVC that kept it up
    missed: Array[Int32] = array(2)  # and the beats since


@inline_kernel
def _period(name: int) -> int:
    return name - BIGEMINY + 2


@kernel
def _follow(own: Patterns, rhythm: Rhythm, name: int) -> None:
    period, slot = _period(name), name - BIGEMINY
    if runs.repeats(rhythm.runs, period, _STAYS):
        own.kept[slot], own.missed[slot] = rhythm.runs.times[period - 1], 0
    elif is_open(rhythm.episodes, name):
        own.missed[slot] += 1


@inline_kernel
def _repeats(rhythm: Rhythm, name: int) -> bool:
    return runs.repeats(rhythm.runs, _period(name), _STARTS) and is_sure(rhythm)


@inline_kernel
def _is_broken(own: Patterns, name: int) -> bool:
    """It outlasts one lost PVC."""
    return own.missed[name - BIGEMINY] > _STARTS * _period(name)


@inline_kernel
def _first_pvc(recent: Runs, name: int) -> int:
    return recent.times[_period(name) * _STARTS - 1]


@inline_kernel
def _last_pvc(own: Patterns, name: int) -> int:
    return own.kept[name - BIGEMINY]


def _machine(name: int) -> Part:
    return Part(
        stage(_follow, name=name),
        table(
            name,
            Transition(OPEN, _is_broken, CLOSED, _last_pvc),
            Transition(SHUT, _repeats, LOW, _first_pvc),
        ),
    )


ON_BEAT = Part(_machine(BIGEMINY), _machine(TRIGEMINY))
