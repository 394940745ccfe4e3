"""The default model's size and time, beside ONNX Runtime's own operator for an ordinary SVM."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from importlib.resources import files

import numpy as np
import onnx
import onnxruntime
from numpy.typing import NDArray
from onnx import TensorProto, helper

from beatline.core.features.beat_features import NAMES
from beatline.engine.plan import make_plan
from beatline.evaluation import records
from beatline.evaluation.tables import Table
from beatline.training.examples import find_examples
from beatline_models.inference import shipped
from beatline_sim.benchmark.detectors import RATE
from beatline_sim.benchmark.recordings import Recording

_BATCH = 400  # beats, about as many as `analyze` hands over at once
_REPEATS = 200


def measure(recording: Recording) -> Table:
    model = shipped("svm")
    found = find_examples(
        records.Recording(recording.signal, RATE, "mV", recording.reference), make_plan()
    )
    columns = [NAMES.index(name) for name in model.card.features]
    beats = np.resize(found.features[:, columns], (_BATCH, len(columns))).astype(np.float32)
    graph = onnx.load(str(files("beatline_models") / "trained/svm.onnx")).graph
    size = sum(4 * int(np.prod(tensor.dims)) for tensor in graph.initializer)
    summing = [node for node in graph.node if node.op_type == "Gemm"][-1]
    vectors = next(t.dims[0] for t in graph.initializer if t.name == summing.input[1])

    ours, theirs = model.classify, _operator(beats[:vectors])
    calls = [partial(run, rows) for run in (ours, theirs) for rows in (beats, beats[:1])]
    batch, single, operator_batch, operator_single = _best_times(calls)
    return Table(
        f"Labelling beats with {vectors} vectors; the model has {size} bytes of weights",
        [
            {
                "runs": name,
                "µs a beat_in a batch": 1e6 * many / _BATCH,
                "times as fast_as the operator": operator_batch / many,
                "µs for_one beat": 1e6 * one,
            }
            for name, many, one in (
                ("svm.onnx, features to classes", batch, single),
                ("the runtime's SVM operator", operator_batch, operator_single),
            )
        ],
    )


def _best_times(calls: Sequence[Callable[[], object]]) -> list[float]:
    best = [np.inf] * len(calls)
    for _ in range(_REPEATS):
        for index, call in enumerate(calls):
            start = time.perf_counter()
            call()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def _operator(vectors: NDArray[np.float32]) -> Callable[[NDArray[np.float32]], object]:
    node = helper.make_node(
        "SVMRegressor",
        ["x"],
        ["y"],
        domain="ai.onnx.ml",
        kernel_type="RBF",
        kernel_params=[float(1 / vectors.var() / vectors.shape[1]), 0.0, 0.0],
        n_supports=len(vectors),
        support_vectors=vectors.ravel().tolist(),
        coefficients=[1.0] * len(vectors),
        rho=[0.0],
    )
    x, y = (helper.make_tensor_value_info(name, TensorProto.FLOAT, [None, None]) for name in "xy")
    opsets = [helper.make_opsetid("", 17), helper.make_opsetid("ai.onnx.ml", 1)]
    graph = helper.make_graph([node], "svm", [x], [y])
    model = helper.make_model(graph, opset_imports=opsets, ir_version=8)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(model.SerializeToString(), options)
    return lambda rows: session.run(None, {"x": rows})
