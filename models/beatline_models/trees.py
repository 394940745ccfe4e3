"""The random forest in a model file, read back as trees."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import onnx
from onnx.helper import get_attribute_value

from .card import ModelError
from .inference import Model
from .machine import Matrix

_CHECKED_ROWS = 200
_TOLERANCE = 1e-4  # of the score, for single precision against double


@dataclass(frozen=True)
class Split:
    feature: int
    threshold: float  # the most that goes left
    left: "Tree"
    right: "Tree"


Tree = Split | float  # a leaf is what it adds to the score


def read_trees(model: Model) -> list[Tree]:
    """They are proved against ONNX Runtime, so a graph of another form is never misread."""
    try:
        trees = _walk(onnx.load_from_string(model.content).graph)
        rows = _trial_rows(trees, len(model.card.features))
        scores = [[sum(_leaf(tree, row) for tree in trees)] for row in rows.tolist()]
        if np.allclose(scores, model.scores(rows), rtol=0, atol=_TOLERANCE):
            return trees
    except (LookupError, ValueError, RecursionError):
        pass
    raise ModelError(f"{model.name} does not hold a forest in the form that beatline train writes")


def preorder(tree: Tree, depth: int = 0) -> Iterator[tuple[Tree, int]]:
    """Each node with its depth."""
    yield tree, depth
    if isinstance(tree, Split):
        yield from preorder(tree.left, depth + 1)
        yield from preorder(tree.right, depth + 1)


def _walk(graph: onnx.GraphProto) -> list[Tree]:
    (forest,) = (node for node in graph.node if node.op_type == "TreeEnsembleRegressor")
    columns = {item.name: get_attribute_value(item) for item in forest.attribute}

    def table(kind: str, *names: str) -> dict[tuple[int, int], list[Any]]:
        chosen = (columns[f"{kind}_{name}"] for name in ("treeids", "nodeids", *names))
        return {(tree, node): rest for tree, node, *rest in zip(*chosen, strict=True)}

    leaves = table("target", "weights")
    splits = table("nodes", "featureids", "values", "truenodeids", "falsenodeids")

    def grow(tree: int, node: int) -> Tree:
        if (tree, node) in leaves:
            return float(leaves[tree, node][0])
        feature, threshold, left, right = splits.pop((tree, node))
        return Split(feature, threshold, grow(tree, left), grow(tree, right))

    return [grow(tree, 0) for tree in sorted(set(columns["nodes_treeids"]))]


def _trial_rows(trees: list[Tree], features: int) -> Matrix:
    """At the thresholds and just above them, so that each comparison goes both ways."""
    splits = [node for tree in trees for node, _ in preorder(tree) if isinstance(node, Split)]
    random, rows = np.random.default_rng(0), np.zeros((_CHECKED_ROWS, features), np.float32)
    for feature in {split.feature for split in splits}:
        at = np.array([s.threshold for s in splits if s.feature == feature], np.float32)
        rows[:, feature] = random.choice([*at, *np.nextafter(at, np.inf)], len(rows))
    return rows.astype(float)


def _leaf(tree: Tree, row: list[float]) -> float:
    while isinstance(tree, Split):
        tree = tree.left if row[tree.feature] <= tree.threshold else tree.right
    return tree
