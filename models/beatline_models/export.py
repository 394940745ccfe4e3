"""A hierarchy as an ONNX file, proved against scikit-learn before anyone can save it.

ONNX Runtime's own SVM operator takes one vector and one beat at a time. Matrix products and `Exp`
do the same sums many times faster.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from onnx import TensorProto
from skl2onnx import convert_sklearn
from skl2onnx.common.data_types import FloatTensorType

from .card import INPUT, OUTPUT, Card, ModelError, sealed
from .hierarchy import Hierarchy
from .inference import from_bytes
from .machine import Machine, Matrix
from .stages import STAGES

_OPSET = 17
_IR_VERSION = 8  # that opset's, so that the oldest runtime that we support can read the file
_TOLERANCE = 0.01  # of the SVM's margin; single precision stays well within it
_CHECKED_BEATS = 20_000
_CHECKED_AT_ONCE = 1000


def export(hierarchy: Hierarchy, card: Card, features: Matrix) -> bytes:
    """`features` are beats to compare the two on."""
    model = convert_sklearn(
        hierarchy,
        name=card.feature_set,
        initial_types=[(INPUT, FloatTensorType([None, hierarchy.n_features_in_]))],
        final_types=[(OUTPUT, FloatTensorType([None, len(STAGES)]))],
        target_opset=_OPSET,
        custom_conversion_functions={Hierarchy: _convert},
        custom_shape_calculators={Hierarchy: _set_shape},
    )
    model.ir_version = _IR_VERSION
    for key, value in card.to_metadata().items():
        model.metadata_props.add(key=key, value=value)
    content = sealed(model.SerializeToString())
    verify(content, hierarchy, features)
    return content


def verify(content: bytes, hierarchy: Hierarchy, features: Matrix) -> None:
    model = from_bytes(content, "the exported model")
    sample = features[:: 1 + len(features) // _CHECKED_BEATS]
    for rows in np.array_split(sample, 1 + len(sample) // _CHECKED_AT_ONCE):
        gap = np.abs(model.scores(rows) - hierarchy.decision_function(rows)).max()
        if not gap <= _TOLERANCE:
            raise ModelError(f"the export failed: ONNX and scikit-learn disagree by {gap:.3g}")


class _Graph:
    def __init__(self, scope: Any, container: Any) -> None:
        self._scope = scope
        self._container = container

    def node(self, operation: str, *inputs: str | ArrayLike, **attributes: Any) -> str:
        names = [item if isinstance(item, str) else self._constant(item) for item in inputs]
        output: str = attributes.pop("output", "") or self._scope.get_unique_variable_name("value")
        name = self._scope.get_unique_operator_name(operation)
        self._container.add_node(operation, names, [output], name=name, **attributes)
        return output

    def _constant(self, value: ArrayLike) -> str:
        array = np.asarray(value, dtype=np.float32)
        name: str = self._scope.get_unique_variable_name("constant")
        self._container.add_initializer(name, TensorProto.FLOAT, array.shape, array.ravel())
        return name


def _set_shape(operator: Any) -> None:
    operator.outputs[0].type = FloatTensorType([None, len(STAGES)])


def _convert(scope: Any, operator: Any, container: Any) -> None:
    graph, hierarchy = _Graph(scope, container), operator.raw_operator
    features = operator.inputs[0].full_name
    if hierarchy.limits_ is not None:
        low, high = hierarchy.limits_
        features = graph.node("Min", graph.node("Max", features, low), high)
    machines = hierarchy.machines()
    kernels = graph.node("Concat", *(_exponents(graph, features, m) for m in machines), axis=1)
    stages = np.eye(len(machines))
    weights = np.vstack([np.outer(m.weights, row) for m, row in zip(machines, stages, strict=True)])
    biases = [machine.bias for machine in machines]
    output = operator.outputs[0].full_name
    graph.node("Gemm", graph.node("Exp", kernels), weights, biases, output=output)


def _exponents(graph: _Graph, features: str, machine: Machine) -> str:
    """Minus the squared distance of each beat from each vector."""
    points = graph.node("Gemm", features, machine.projection, machine.offset)
    lengths = np.square(machine.vectors).sum(axis=1)
    products = graph.node("Gemm", points, 2 * machine.vectors.T, -lengths)
    return graph.node("Sub", products, graph.node("ReduceSumSquare", points, axes=[1]))
