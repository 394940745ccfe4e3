"""From an SVM's numbers to the integers that the core runs it with."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from beatline.core.base import svm
from beatline.errors import BeatlineError
from beatline_models.machine import Machine, Matrix, Parameters

_REACH = 1 << 12  # that a feature is amplified to, which leaves 19 bits for a sum of weights
_TO_BASE_TWO = np.sqrt(np.log2(np.e))  # scales a space so that exp(-distance) is 2**-distance
_SHORT, _LONG = np.iinfo(np.int16).max, np.iinfo(np.int32).max
_LARGEST_SHIFT = 20
_LARGEST_BIAS = 1000  # margins; with the weights, a score then fits its 32 bits


def quantise(
    parameters: Parameters, thresholds: Sequence[float], columns: NDArray[np.intp], name: str
) -> NDArray[np.void]:
    """One `svm.Svm`. `columns` are those of its features among ours, and `name` is for errors."""
    _check_range(parameters, thresholds, name)
    inputs = _inputs(parameters, columns)
    machines = []
    shorts: list[int] = []
    longs: list[int] = []
    for machine, threshold in zip(map(_even, parameters.machines), thresholds, strict=True):
        shift, projection, offset = _projection(machine, inputs, name)
        bias = round((machine.bias - threshold) * 2**svm.SCORE_BITS)
        machines.append((len(offset), len(machine.vectors), shift, bias, len(shorts), len(longs)))
        shorts += _whole(projection.T) + _whole(machine.vectors.T * _TO_BASE_TWO, svm.POINT_BITS)
        longs += _whole(offset) + _whole(machine.weights, svm.WEIGHT_BITS)
    parts: dict[str, Any] = inputs | {"machines": machines, "shorts": shorts, "longs": longs}
    model = np.zeros(1, svm.Svm.sized(**{field: len(part) for field, part in parts.items()}))
    for field, part in parts.items():
        model[field] = np.array(part, model.dtype[field].base)
    return model


def _even(machine: Machine) -> Machine:
    spare = (0, len(machine.offset) % 2)
    projection, vectors = (
        np.pad(m, [(0, 0), spare]) for m in (machine.projection, machine.vectors)
    )
    return replace(
        machine, projection=projection, offset=np.pad(machine.offset, spare), vectors=vectors
    )


def _whole(values: ArrayLike, bits: int = 0) -> list[int]:
    return [round(value * 2**bits) for value in np.ravel(values).tolist()]


def _inputs(parameters: Parameters, columns: NDArray[np.intp]) -> dict[str, Any]:
    centre = np.ceil((parameters.low + parameters.high) / 2)
    gain = np.maximum(_REACH // np.maximum(np.ceil(centre - parameters.low), 1), 1)
    lows, highs = (np.rint((limit - centre) * gain) for limit in (parameters.low, parameters.high))
    return {"columns": columns, "centres": centre, "gains": gain, "lows": lows, "highs": highs}


def _projection(machine: Machine, inputs: dict[str, Any], name: str) -> tuple[int, Matrix, Matrix]:
    """As fine as it can be without overflow, whatever the features."""
    reach = np.maximum(*(np.abs(inputs[end]) for end in ("lows", "highs")))
    for shift in range(_LARGEST_SHIFT, -1, -1):
        scale = _TO_BASE_TWO * 2 ** (svm.POINT_BITS + shift)
        projection = np.rint(machine.projection / inputs["gains"][:, None] * scale)
        offset = (machine.offset + inputs["centres"] @ machine.projection) * scale
        offset = np.rint(offset) + (1 << shift >> 1)  # so that the shift rounds
        largest_sum = (reach @ np.abs(projection) + np.abs(offset)).max()
        if np.abs(projection).max() <= _SHORT and largest_sum <= _LONG:
            return shift, projection, offset
    raise BeatlineError(f"{name} is too sharp for the firmware's integers: train it again")


def _check_range(parameters: Parameters, thresholds: Sequence[float], name: str) -> None:
    sizes = [
        ("features", len(parameters.low), svm.MOST_FEATURES),
        ("as a feature's limit", np.abs([parameters.low, parameters.high]).max(), _SHORT),
    ]
    for machine, threshold in zip(parameters.machines, thresholds, strict=True):
        sizes += [
            ("dimensions", len(machine.offset), svm.MOST_DIMENSIONS),
            ("vectors", len(machine.vectors), svm.MOST_VECTORS),
            ("as a coordinate", np.abs(machine.vectors).max(), svm.LARGEST_VECTOR / _TO_BASE_TWO),
            ("as a weight", np.abs(machine.weights).max(), svm.LARGEST_WEIGHT),
            ("as a bias", abs(machine.bias - threshold), _LARGEST_BIAS),
        ]
    for what, size, most in sizes:
        if not size <= most:
            raise BeatlineError(f"{name} has {size:g} {what}, and firmware takes {most:g} at most")
