"""Find the beats that the classifier would surely call normal, so that it is asked about few.

This runs its first two SVMs with the core's integer kernel, and passes a beat only if the rounding
cannot matter. So it changes no label.
"""

from dataclasses import replace

import numpy as np
from numba import int16
from numpy.typing import NDArray

from beatline.core.base import svm
from beatline.core.schema import NORMAL, UNREADABLE
from beatline_models.machine import Parameters, unpack
from beatline_models.stages import TELLING_NORMAL

from .compiler.entries import array_of, compiled_for
from .models import BoundModel
from .svm_weights import quantise
from .workspace import Features, Rows, blank

_DIMENSIONS, _VECTORS = 10, 32  # of each SVM, as they are trained; a larger model has no screen
_WIDTH = svm.MOST_FEATURES  # whole vectors of the processor
# Of the margin: as much as an export may be off, and as much as a kernel in integers may be.
_EXPORT_ERROR, _KERNEL_ERROR = 0.01, 0.002

_SCREEN = svm.Svm.sized(
    machines=TELLING_NORMAL,
    longs=TELLING_NORMAL * (_DIMENSIONS + _VECTORS),
    shorts=TELLING_NORMAL * _DIMENSIONS * (_WIDTH + _VECTORS),
    **dict.fromkeys(("columns", "centres", "gains", "lows", "highs"), _WIDTH),
)


def prepare(bound: BoundModel) -> Rows | None:
    """None for a model that does not give its numbers, as those of the first release do not."""
    spare = _WIDTH - len(bound.columns)
    try:
        numbers = unpack(bound.model.parameters(), len(bound.columns))
        machines = [
            replace(machine, projection=np.pad(machine.projection, [(0, spare), (0, 0)]))
            for machine in numbers.machines
        ]
        low, high = (np.pad(limit, (0, spare)) for limit in (numbers.low, numbers.high))
        columns = np.pad(bound.columns, (0, spare))
        thresholds = [
            threshold - _EXPORT_ERROR - _KERNEL_ERROR * np.abs(machine.weights).sum()
            for machine, threshold in zip(
                machines, bound.model.thresholds[:TELLING_NORMAL], strict=True
            )
        ]
        model = quantise(Parameters(low, high, machines), thresholds, columns, bound.model.name)
        screen = blank(_SCREEN)
        for name in _SCREEN.names or ():
            screen[name][0, : model[name].size] = model[name][0]
    except ValueError:  # no numbers, too many, or none that fit the integers
        return None
    return screen


def pass_normal(screen: Rows | None, labels: Features, found: Features) -> NDArray[np.intp]:
    """Propose N for the beats that are surely normal, and give the other readable ones by index."""
    if screen is None:
        return np.flatnonzero(labels != UNREADABLE)
    suspects, work = np.empty(len(labels), np.intp), blank(svm.SvmWork.dtype)
    return suspects[: find_suspects()(screen, work, labels, found, suspects)]


@compiled_for(array_of(_SCREEN), array_of(svm.SvmWork), int16[:], int16[:, ::1], array_of(np.intp))
def find_suspects(
    screens: Rows, works: Rows, labels: Features, found: Features, suspects: NDArray[np.intp]
) -> int:
    screen, work, count = screens[0], works[0], 0
    for beat in range(len(labels)):
        if labels[beat] != UNREADABLE:
            svm.take(screen, work, found[beat])
            if svm.score(screen, work, 0) < 0 and svm.score(screen, work, 1) < 0:
                labels[beat] = NORMAL
            else:
                suspects[count] = beat
                count += 1
    return count
