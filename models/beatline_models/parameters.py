"""The SVMs in a model file, read back as numbers. This undoes `export`."""

import numpy as np
import onnx
from onnx.numpy_helper import to_array

from .card import PARAMETERS, ModelError
from .inference import Model
from .machine import Machine, Parameters

_CHECKED_ROWS = 200
_TOLERANCE = 1e-3  # of the SVM's margin, for single precision against double


def read_parameters(model: Model) -> Parameters:
    """They are proved against ONNX Runtime, so a graph of another form is never misread."""
    try:
        parameters = _walk(onnx.load_from_string(model.content).graph)
        shape = _CHECKED_ROWS, len(model.card.features)
        rows = np.random.default_rng(0).uniform(parameters.low, parameters.high, shape)
        if np.allclose(parameters.scores(rows), model.scores(rows), rtol=0, atol=_TOLERANCE):
            return parameters
    except (LookupError, ValueError, OverflowError):
        pass
    raise ModelError(f"{model.name} does not hold SVMs in the form that beatline train writes")


def _walk(graph: onnx.GraphProto) -> Parameters:
    constants = {item.name: to_array(item).astype(float) for item in graph.initializer}
    makers = {node.output[0]: node for node in graph.node}
    last = {node.op_type: node for node in graph.node if node.output[0] != PARAMETERS}
    weights, biases = (constants[name] for name in last["Gemm"].input[1:])
    machines = []
    for index, exponents in enumerate(last["Concat"].input):
        distances = makers[exponents]  # earlier releases subtracted the points' lengths
        products = makers[distances.input[0 if distances.op_type == "Sub" else 2]]
        projection, offset = (constants[name] for name in makers[products.input[0]].input[1:])
        vectors = constants[products.input[1]].T / 2
        own, weights = weights[: len(vectors), index], weights[len(vectors) :]
        machines.append(Machine(projection, offset, vectors, own, biases[index]))
    return Parameters(constants[last["Max"].input[1]], constants[last["Min"].input[1]], machines)
