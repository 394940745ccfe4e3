"""A small multilayer perceptron with one output: its training, and its ONNX file."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from onnx import TensorProto, helper, numpy_helper
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier, MLPRegressor

from .card import INPUT, OUTPUT, PARAMETERS, Card
from .export import OPSET, finish
from .machine import Matrix

# Adam's step, and the share of the passes that are made with it.
_SCHEDULE = (3e-3, 0.55), (1e-3, 0.2), (3e-4, 0.15), (1e-4, 0.1)
_BATCH = 1024


@dataclass(frozen=True)
class Perceptron:
    layers: Sequence[tuple[Matrix, Matrix]]  # the weights, with a row for each unit, and the biases

    @classmethod
    def fit(
        cls,
        features: NDArray[np.number],
        answers: NDArray[Any],
        hidden: Sequence[int],
        passes: int,
        penalty: float,
        seed: int,
    ) -> "Perceptron":
        """For answers of yes and no, the output is the log odds."""
        mean = features.mean(axis=0)
        scaled = (features - mean).astype(np.float32)
        kind = MLPClassifier if answers.dtype == bool else MLPRegressor
        network = kind(
            hidden_layer_sizes=hidden, alpha=penalty, warm_start=True, n_iter_no_change=passes
        )
        network.set_params(batch_size=min(_BATCH, len(answers)))
        for stage, (step, share) in enumerate(_SCHEDULE):
            rounds = max(round(passes * share), 1)
            network.set_params(learning_rate_init=step, max_iter=rounds, random_state=seed + stage)
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                network.fit(scaled, answers)
        weights = [part.T.astype(float) for part in network.coefs_]
        biases = [part.astype(float) for part in network.intercepts_]
        biases[0] -= weights[0] @ mean
        return cls(list(zip(weights, biases, strict=True)))

    def predict(self, features: NDArray[np.number]) -> Matrix:
        values = features.astype(float)
        for weights, biases in self.layers[:-1]:
            values = np.maximum(values @ weights.T + biases, 0)
        outputs: Matrix = values @ self.layers[-1][0].T + self.layers[-1][1]
        return outputs

    def export(self, card: Card, features: Matrix) -> bytes:
        """A second output gives all its numbers, so that the core can have them without `onnx`."""
        constants = {
            f"{kind}_{index}": part
            for index, layer in enumerate(self.layers)
            for kind, part in zip(("weights", "biases"), layer, strict=True)
        }
        nodes, values = [], INPUT
        for index in range(len(self.layers)):
            sums = OUTPUT if index == len(self.layers) - 1 else f"sums_{index}"
            inputs = [values, f"weights_{index}", f"biases_{index}"]
            nodes.append(helper.make_node("Gemm", inputs, [sums], transB=1))
            if sums != OUTPUT:
                nodes.append(helper.make_node("Relu", [sums], [values := f"units_{index}"]))
        nodes += [helper.make_node("Flatten", [n], [f"flat_{n}"], axis=0) for n in constants]
        nodes.append(
            helper.make_node("Concat", [f"flat_{n}" for n in constants], [PARAMETERS], axis=1)
        )

        def tensor(name: str, *shape: int | None) -> Any:
            return helper.make_tensor_value_info(name, TensorProto.FLOAT, shape)

        graph = helper.make_graph(
            nodes,
            card.feature_set,
            [tensor(INPUT, None, features.shape[1])],
            [tensor(OUTPUT, None, 1), tensor(PARAMETERS, 1, None)],
            [numpy_helper.from_array(part.astype(np.float32), n) for n, part in constants.items()],
        )
        model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", OPSET)])
        return finish(model, self, card, features)
