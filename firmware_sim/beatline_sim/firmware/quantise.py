"""From the ONNX models to the integers that a device takes."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from beatline.core.base import svm
from beatline.core.base.kernel import record
from beatline.engine.models import AF, HRV, LEE, QRS, SVM, VF, BoundModel, as_our_error
from beatline.engine.plan import Plan
from beatline.errors import BeatlineError
from beatline_models.machine import Machine, Matrix
from beatline_models.parameters import Parameters, read_parameters

from .pack_forest import pack_forest

_REACH = 1 << 12  # that a feature is amplified to, which leaves 19 bits for a sum of weights
_TO_BASE_TWO = np.sqrt(np.log2(np.e))  # scales a space so that exp(-distance) is 2**-distance
_SHORT, _LONG = np.iinfo(np.int16).max, np.iinfo(np.int32).max
_LARGEST_SHIFT = 20
_LARGEST_BIAS = 1000  # margins; with the weights, a score then fits its 32 bits


def quantised(plan: Plan) -> NDArray[np.void]:
    """One record, with all the models that a device takes."""
    if SVM not in plan.models or plan.parts.network is None:
        raise BeatlineError(f"firmware labels beats with an {SVM} model, not with {LEE}")
    parts = {name: quantise(plan.models[name]) for name in (SVM, VF, AF)}
    parts[QRS], parts[HRV] = plan.parts.network, pack_forest(plan.models[HRV])
    joined = np.zeros(1, record(**{name: part.dtype for name, part in parts.items()}))
    for name, part in parts.items():
        joined[name] = part
    return joined


def quantise(bound: BoundModel) -> NDArray[np.void]:
    """One record of `svm.layout`."""
    with as_our_error():
        parameters = read_parameters(bound.model)
    _check_range(parameters, bound)
    inputs = _inputs(parameters, bound.columns)
    machines = []
    shorts: list[int] = []
    longs: list[int] = []
    for machine, threshold in zip(parameters.machines, bound.model.thresholds, strict=True):
        shift, projection, offset = _projection(machine, inputs, bound.model.name)
        bias = round((machine.bias - threshold) * 2**svm.SCORE_BITS)
        machines.append((len(offset), len(machine.vectors), shift, bias, len(shorts), len(longs)))
        shorts += _whole(projection.T) + _whole(machine.vectors * _TO_BASE_TWO, svm.POINT_BITS)
        longs += _whole(offset) + _whole(machine.weights, svm.WEIGHT_BITS)
    # Numba leaves a record's padding undefined, and no two builds would then be the same.
    shorts += [0] * ((len(shorts) + len(inputs)) % 2)
    model = np.zeros(1, svm.layout(len(inputs), len(machines), len(shorts), len(longs)))
    model["inputs"], model["machines"] = inputs, np.array(machines, svm.MACHINE)
    model["shorts"], model["longs"] = shorts, longs
    return model


def _whole(values: ArrayLike, bits: int = 0) -> list[int]:
    return [round(value * 2**bits) for value in np.ravel(values).tolist()]


def _inputs(parameters: Parameters, columns: NDArray[np.intp]) -> NDArray[np.void]:
    centre = np.ceil((parameters.low + parameters.high) / 2)
    gain = np.maximum(_REACH // np.maximum(np.ceil(centre - parameters.low), 1), 1)
    inputs = np.zeros(len(columns), svm.INPUT)
    inputs["column"], inputs["centre"], inputs["gain"] = columns, centre, gain
    inputs["low"] = np.rint((parameters.low - centre) * gain)
    inputs["high"] = np.rint((parameters.high - centre) * gain)
    return inputs


def _projection(
    machine: Machine, inputs: NDArray[np.void], name: str
) -> tuple[int, Matrix, Matrix]:
    """As fine as it can be without overflow, whatever the features."""
    reach = np.maximum(*(np.abs(inputs[end].astype(float)) for end in ("low", "high")))
    for shift in range(_LARGEST_SHIFT, -1, -1):
        scale = _TO_BASE_TWO * 2 ** (svm.POINT_BITS + shift)
        projection = np.rint(machine.projection / inputs["gain"][:, None] * scale)
        offset = (machine.offset + inputs["centre"] @ machine.projection) * scale
        offset = np.rint(offset) + (1 << shift >> 1)  # so that the shift rounds
        largest_sum = (reach @ np.abs(projection) + np.abs(offset)).max()
        if np.abs(projection).max() <= _SHORT and largest_sum <= _LONG:
            return shift, projection, offset
    raise BeatlineError(f"{name} is too sharp for the firmware's integers: train it again")


def _check_range(parameters: Parameters, bound: BoundModel) -> None:
    sizes = [
        ("features", len(parameters.low), svm.MOST_FEATURES),
        ("as a feature's limit", np.abs([parameters.low, parameters.high]).max(), _SHORT),
    ]
    for machine, threshold in zip(parameters.machines, bound.model.thresholds, strict=True):
        sizes += [
            ("dimensions", len(machine.offset), svm.MOST_DIMENSIONS),
            ("vectors", len(machine.vectors), svm.MOST_VECTORS),
            ("as a coordinate", np.abs(machine.vectors).max(), svm.LARGEST_VECTOR / _TO_BASE_TWO),
            ("as a weight", np.abs(machine.weights).max(), svm.LARGEST_WEIGHT),
            ("as a bias", abs(machine.bias - threshold), _LARGEST_BIAS),
        ]
    for what, size, most in sizes:
        if not size <= most:
            raise BeatlineError(
                f"{bound.model.name} has {size:g} {what}, and firmware takes {most:g} at most"
            )
