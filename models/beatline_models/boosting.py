"""Gradient-boosted trees with a score for each class: their training, and their ONNX file."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from onnx import TensorProto, helper
from sklearn.ensemble import GradientBoostingClassifier

from .card import INPUT, OUTPUT, Card
from .export import FOREST_OPSET, OPSET, finish
from .machine import Matrix

# Chosen by cross-validation on hand-held strips.
SETTINGS = {
    "n_estimators": 200,
    "learning_rate": 0.05,
    "max_depth": 4,
    "min_samples_leaf": 12,
    "max_features": 0.06,
    "subsample": 0.7,
}


@dataclass(frozen=True)
class Boosting:
    trees: GradientBoostingClassifier

    @classmethod
    def fit(cls, features: Matrix, classes: NDArray[np.integer], seed: int) -> "Boosting":
        trees = GradientBoostingClassifier(init="zero", random_state=seed, **SETTINGS)
        return cls(trees.fit(features, classes))

    def predict(self, features: Matrix) -> Matrix:
        """The logarithms of the classes' probabilities, but for a constant."""
        return np.asarray(self.trees.decision_function(features))

    def export(self, card: Card, features: Matrix) -> bytes:
        width = self.trees.n_classes_
        node = helper.make_node(
            "TreeEnsembleRegressor",
            [INPUT],
            [OUTPUT],
            domain="ai.onnx.ml",
            n_targets=width,
            **self._attributes(),
        )
        graph = helper.make_graph(
            [node],
            card.feature_set,
            [helper.make_tensor_value_info(INPUT, TensorProto.FLOAT, [None, features.shape[1]])],
            [helper.make_tensor_value_info(OUTPUT, TensorProto.FLOAT, [None, width])],
        )
        opsets = [helper.make_opsetid("", OPSET), helper.make_opsetid("ai.onnx.ml", FOREST_OPSET)]
        return finish(helper.make_model(graph, opset_imports=opsets), self, card, features)

    def _attributes(self) -> dict[str, Any]:
        """skl2onnx gives a classifier's labels and probabilities, and not its scores alone."""
        lists: dict[str, Any] = defaultdict(list)
        for number, estimator in enumerate(self.trees.estimators_.ravel()):
            tree = estimator.tree_
            is_leaf = tree.children_left < 0
            leaves = np.flatnonzero(is_leaf)
            limits = tree.threshold.astype(np.float32)  # rounded down, or a tie would change sides
            limits = np.where(limits > tree.threshold, np.nextafter(limits, -np.inf), limits)
            parts = {
                "nodes_treeids": np.full(tree.node_count, number),
                "nodes_nodeids": np.arange(tree.node_count),
                "nodes_modes": np.where(is_leaf, "LEAF", "BRANCH_LEQ"),
                "nodes_featureids": tree.feature.clip(0),
                "nodes_values": limits,
                "nodes_truenodeids": tree.children_left.clip(0),
                "nodes_falsenodeids": tree.children_right.clip(0),
                "target_treeids": np.full(len(leaves), number),
                "target_nodeids": leaves,
                "target_ids": np.full(len(leaves), number % self.trees.n_classes_),
                "target_weights": tree.value[leaves, 0, 0] * self.trees.learning_rate,
            }
            for name, values in parts.items():
                lists[name] += values.tolist()
        return lists
