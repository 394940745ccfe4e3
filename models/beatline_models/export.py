"""An estimator as an ONNX file, proved against scikit-learn before anyone can save it.

ONNX Runtime's own SVM operator takes one vector and one beat at a time. Matrix products and `Exp`
do the same sums many times faster.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from onnx import TensorProto, helper, numpy_helper
from skl2onnx import convert_sklearn
from skl2onnx.common.data_types import FloatTensorType

from .card import DEFAULT_POINT, INPUT, OUTPUT, PARAMETERS, Card, ModelError, sealed
from .inference import from_bytes
from .machine import Machine, Matrix, pack
from .stages import TELLING_NORMAL

OPSET = 17
FOREST_OPSET = 3
_IR_VERSION = 8  # that opset's, so that the oldest runtime that we support can read the file
_TOLERANCE = 0.01  # of the SVM's margin; single precision stays well within it
_BEAT_CLASSIFIER = "svm"
_CHECKED_ROWS = 20_000
_CHECKED_AT_ONCE = 1000


def export(estimator: Any, card: Card, features: Matrix) -> bytes:
    """It is a forest, or has SVMs for `machines`. `features` are rows to compare the two on."""
    width = len(card.operating_points[DEFAULT_POINT])
    model = convert_sklearn(
        estimator,
        name=card.feature_set,
        initial_types=[(INPUT, FloatTensorType([None, estimator.n_features_in_]))],
        final_types=[(OUTPUT, FloatTensorType([None, width]))],
        target_opset={"": OPSET, "ai.onnx.ml": FOREST_OPSET},
        custom_conversion_functions={type(estimator): _convert} if _has_svms(estimator) else None,
        custom_shape_calculators={type(estimator): _set_shape} if _has_svms(estimator) else None,
    )
    if card.feature_set == _BEAT_CLASSIFIER and estimator.limits_ is not None:
        low, high = estimator.limits_
        _add_parameters(model, low, high, estimator.machines())
    return finish(model, estimator, card, features)


def _add_parameters(model: Any, low: Matrix, high: Matrix, machines: list[Machine]) -> None:
    """A second output gives the SVMs that tell a normal beat, for those who lack `onnx`."""
    graph, rows = model.graph, []
    known = {numpy_helper.to_array(item).tobytes(): item.name for item in graph.initializer}
    for index, part in enumerate(pack(low, high, machines[:TELLING_NORMAL])):
        if not (name := known.get(part.tobytes())):
            graph.initializer.append(numpy_helper.from_array(part, name := f"part{index}"))
        rows.append(f"row{index}")
        graph.node.append(helper.make_node("Flatten", [name], rows[-1:], axis=0))
    graph.node.append(helper.make_node("Concat", rows, [PARAMETERS], axis=1))
    graph.output.append(helper.make_tensor_value_info(PARAMETERS, TensorProto.FLOAT, (1, None)))


def finish(model: Any, estimator: Any, card: Card, features: Matrix) -> bytes:
    """Put the card into an ONNX model, and seal and verify it."""
    model.ir_version = _IR_VERSION
    opsets = sorted({(opset.domain, opset.version) for opset in model.opset_import})
    del model.opset_import[:]  # they come in any order, and a file should be the same each time
    for domain, version in opsets:
        model.opset_import.add(domain=domain, version=version)
    for key, value in card.to_metadata().items():
        model.metadata_props.add(key=key, value=value)
    content = sealed(model.SerializeToString())
    verify(content, estimator, features)
    return content


def verify(content: bytes, estimator: Any, features: Matrix) -> None:
    model = from_bytes(content, "the exported model")
    score = estimator.decision_function if _has_svms(estimator) else estimator.predict
    sample = features[:: 1 + len(features) // _CHECKED_ROWS]
    for rows in np.array_split(sample, 1 + len(sample) // _CHECKED_AT_ONCE):
        gap = np.abs(model.scores(rows) - score(rows).reshape(len(rows), -1)).max()
        if not gap <= _TOLERANCE:
            raise ModelError(f"the export failed: ONNX and scikit-learn disagree by {gap:.3g}")


def _has_svms(estimator: Any) -> bool:
    return hasattr(estimator, "machines")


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
    operator.outputs[0].type = FloatTensorType([None, len(operator.raw_operator.machines())])


def _convert(scope: Any, operator: Any, container: Any) -> None:
    graph, estimator = _Graph(scope, container), operator.raw_operator
    features = operator.inputs[0].full_name
    if estimator.limits_ is not None:
        low, high = estimator.limits_
        features = graph.node("Min", graph.node("Max", features, low), high)
    machines = estimator.machines()
    kernels = graph.node("Concat", *(_exponents(graph, features, m) for m in machines), axis=1)
    stages = np.eye(len(machines))
    weights = np.vstack([np.outer(m.weights, row) for m, row in zip(machines, stages, strict=True)])
    biases = [machine.bias for machine in machines]
    output = operator.outputs[0].full_name
    graph.node("Gemm", graph.node("Exp", kernels), weights, biases, output=output)


def _exponents(graph: _Graph, features: str, machine: Machine) -> str:
    """Minus the squared distance of each row from each vector."""
    points = graph.node("Gemm", features, machine.projection, machine.offset)
    lengths = np.square(machine.vectors).sum(axis=1)
    products = graph.node("Gemm", points, 2 * machine.vectors.T, -lengths)
    squares = graph.node("Mul", points, points)
    return graph.node("Gemm", squares, -np.ones(machine.vectors.T.shape), products)
