"""Find the beats that the classifier would surely call normal, so that it is asked about few.

This repeats its first two SVMs with a rough exponential, and passes a beat only if that cannot
matter. So it changes no label.
"""

import numpy as np
from numba import float32, int16
from numpy.typing import NDArray

from beatline.core.base.kernel import Record, Vector, inline_kernel, record
from beatline.core.base.reports import NORMAL, UNREADABLE
from beatline.core.beats import features
from beatline_models.machine import unpack
from beatline_models.stages import TELLING_NORMAL

from .compiling import array_of, compiled_for
from .models import BoundModel
from .workspace import Features, Rows, blank

_FEATURES = len(features.NAMES)
_DIMENSIONS, _VECTORS = 10, 32  # of each SVM, as they are trained; a larger model has no screen
_POINT = TELLING_NORMAL * _DIMENSIONS
_WIDTH = -(-_FEATURES // 8) * 8  # whole vectors of the processor
_STEP = np.float32(1 / 256)  # exp(-x) is about (1 - x / 256) ** 256
_ERROR = 0.3 * float(_STEP)  # the most by which that is off: it tends to 2 / e**2 steps
_ROUNDING = 0.01  # of the margin, as much as an export may be off
_FAR = np.float32(30)  # a kernel is nothing from here on, and its denormal numbers would be slow
_ZERO, _ONE = np.float32(0), np.float32(1)

_MACHINE = record(
    coordinates=(np.float32, _DIMENSIONS * _VECTORS),  # by dimension, less the offset
    weights=(np.float32, _VECTORS),
    limit=np.float32,
)
_SCREEN = record(
    projection=(np.float32, _POINT * _WIDTH),  # by dimension
    # Working memory. In the same record, the compiler can see that it overlaps nothing.
    point=(np.float32, _POINT),
    inputs=(np.float32, _WIDTH),
    low=(np.float32, _FEATURES),
    high=(np.float32, _FEATURES),
    machines=(_MACHINE, TELLING_NORMAL),
)


def prepare(bound: BoundModel) -> bytes | None:
    """None for a model that does not give its numbers, as those of earlier releases do not."""
    try:
        low, high, machines = unpack(bound.model.parameters(), len(bound.columns))
    except ValueError:
        return None
    sizes = np.array([machine.vectors.shape for machine in machines])
    if len(machines) != TELLING_NORMAL or (sizes > (_VECTORS, _DIMENSIONS)).any():
        return None
    screen = blank(_SCREEN)
    screen["low"][0, bound.columns], screen["high"][0, bound.columns] = low, high
    for index, machine in enumerate(machines):
        own, (count, dimensions) = screen["machines"][0, index], sizes[index]
        axes = slice(index * _DIMENSIONS, index * _DIMENSIONS + dimensions)
        screen["projection"].reshape(_POINT, _WIDTH)[axes, bound.columns] = machine.projection.T
        coordinates = own["coordinates"].reshape(_DIMENSIONS, _VECTORS)
        coordinates[:dimensions, :count] = (machine.vectors - machine.offset).T
        doubt = _ROUNDING + _ERROR * np.abs(machine.weights).sum()
        own["weights"][:count] = machine.weights
        own["limit"] = bound.model.thresholds[index] - machine.bias - doubt
    return screen.tobytes()


def pass_normal(screen: bytes | None, labels: Features, found: Features) -> NDArray[np.intp]:
    """Label the beats that are surely normal, and give the other readable ones by index."""
    if screen is None:
        return np.flatnonzero(labels != UNREADABLE)
    suspects = np.empty(len(labels), np.intp)
    own = np.frombuffer(bytearray(screen), _SCREEN)  # threads share the screen
    return suspects[: find_suspects()(own, labels, found.ravel(), suspects)]


@compiled_for(array_of(_SCREEN), int16[:], array_of(np.int16), array_of(np.intp), fastmath=True)
def find_suspects(screens: Rows, labels: Vector, found: Vector, suspects: Vector) -> int:
    screen, count = screens[0], 0
    for beat in range(len(labels)):
        if labels[beat] != UNREADABLE:
            _project(screen, found, beat * _FEATURES)
            if _is_below(screen, 0) and _is_below(screen, 1):
                labels[beat] = NORMAL
            else:
                suspects[count] = beat
                count += 1
    return count


@inline_kernel
def _project(screen: Record, found: Vector, first: int) -> None:
    inputs, projection, point = screen.inputs, screen.projection, screen.point
    for i in range(_FEATURES):
        inputs[i] = min(max(float32(found[first + i]), screen.low[i]), screen.high[i])
    for axis in range(0, _POINT, 4):  # four sums at once, as each waits for its last addition
        at, a, b, c, d = axis * _WIDTH, _ZERO, _ZERO, _ZERO, _ZERO
        for i in range(_WIDTH):
            a += inputs[i] * projection[at + i]
            b += inputs[i] * projection[at + _WIDTH + i]
            c += inputs[i] * projection[at + 2 * _WIDTH + i]
            d += inputs[i] * projection[at + 3 * _WIDTH + i]
        point[axis], point[axis + 1], point[axis + 2], point[axis + 3] = a, b, c, d


@inline_kernel
def _is_below(screen: Record, index: int) -> bool:
    machine, score = screen.machines[index], _ZERO
    for i in range(_VECTORS):
        distance = _half(screen, index, 0, i) + _half(screen, index, _DIMENSIONS // 2, i)
        score += _falling_exponential(distance) * machine.weights[i]
    return bool(score < machine.limit)


@inline_kernel
def _half(screen: Record, index: int, first: int, vector: int) -> np.float32:
    """Of a squared distance. It is written out, as only an innermost loop is vectorised."""
    return (
        _square(screen, index, first, vector)
        + _square(screen, index, first + 1, vector)
        + _square(screen, index, first + 2, vector)
        + _square(screen, index, first + 3, vector)
        + _square(screen, index, first + 4, vector)
    )


@inline_kernel
def _square(screen: Record, index: int, axis: int, vector: int) -> np.float32:
    along = screen.point[index * _DIMENSIONS + axis]
    gap: np.float32 = along - screen.machines[index].coordinates[axis * _VECTORS + vector]
    return gap * gap


@inline_kernel
def _falling_exponential(x: np.float32) -> np.float32:
    return _fourth(_fourth(_fourth(_fourth(_ONE - min(x, _FAR) * _STEP))))


@inline_kernel
def _fourth(value: np.float32) -> np.float32:
    square = value * value
    return square * square
