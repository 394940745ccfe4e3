"""From the ONNX forest of the `hrv` event to the words that `core.base.forest` takes."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from beatline.core.base import forest
from beatline.core.rhythm.hrv_measures import SCALES
from beatline.engine.models import BoundModel, as_our_error
from beatline.errors import BeatlineError
from beatline_models.machine import Matrix
from beatline_models.trees import Split, Tree, preorder, read_trees

# The instructions on a Cortex-M4 for a tree, for a split that is tested, and for one passed over.
_TREE_COST, _TEST_COST, _PASS_COST = 16, 31, 8
_MOST_INSTRUCTIONS = 20_000  # for any features

_SCALES = list(SCALES.values())
_TOP_VOTE = (1 << forest.VOTE_BITS) - 1
_STEPS = 1 << forest.STEP_BITS
_REACHING_A_CHILD = 0.6  # the share of a split's windows; over half, as trees lean to the common
_ROUNDS, _TRIALS = 3, 40  # of moving each knot, and the places that are tried for it


def pack_forest(bound: BoundModel) -> NDArray[np.void]:
    """One record of `forest.layout`, for the `measures` of `hrv_measures`."""
    with as_our_error():
        found = read_trees(bound.model)
    # The format has no tree without a split.
    trees = [tree if isinstance(tree, Split) else Split(0, 0, tree, tree) for tree in found]
    _check_size(trees, bound.model.name)
    splits = [pair for tree in trees for pair in _splits(tree)]
    features = bound.columns[[split.feature for split, _ in splits]]
    thresholds = np.array([split.threshold for split, _ in splits]) * np.take(_SCALES, features)
    thresholds = np.floor(thresholds + 0.5).clip(0, forest.LARGEST_KNOT)  # as the measures round
    weights = _REACHING_A_CHILD ** np.array([depth for _, depth in splits])
    knots, levels = np.zeros((len(SCALES), forest.KNOTS), int), np.zeros(len(splits), int)
    for feature in np.unique(features):
        own = features == feature
        knots[feature] = _place_knots(thresholds[own], weights[own])
        levels[own] = _nearest(thresholds[own], knots[feature])[0]

    leaves = [leaf for tree in trees for leaf in _leaves(tree)]
    least, step = min(leaves), (max(leaves) - min(leaves)) / _TOP_VOTE or 1
    votes = np.rint((np.array(leaves) - least) / step).astype(int)
    codes = iter((levels * len(SCALES) + features).tolist())
    words = np.array([word for tree in trees for word in _words(tree, codes)])
    limit = (bound.model.thresholds[0] - len(trees) * least) / step

    model = np.zeros(1, forest.layout(len(SCALES), len(words)))
    model["limit"] = math.floor(np.clip(round(limit, 3), -1, len(trees) * _TOP_VOTE))
    model["length"], model["knots"] = len(words), knots.ravel()
    model["words"][0, : len(words)] = (words | votes << forest.VOTE_SHIFT).astype(np.int16)
    return model


def _check_size(trees: list[Split], name: str) -> None:
    cost = sum(_TREE_COST + _dearest_path(tree) for tree in trees)
    if cost > _MOST_INSTRUCTIONS:
        raise BeatlineError(
            f"{name} may take {cost} instructions for a window, and firmware allows "
            f"{_MOST_INSTRUCTIONS}: it needs fewer or smaller trees"
        )
    if (leaves := max(len(_leaves(tree)) for tree in trees)) >= forest.CODES:
        raise BeatlineError(
            f"{name} has a tree of {leaves} leaves, and firmware takes {forest.CODES - 1} at most"
        )


def _dearest_path(tree: Tree) -> int:
    if not isinstance(tree, Split):
        return 0
    passing = _PASS_COST * len(_splits(tree.left))
    return _TEST_COST + max(_dearest_path(tree.left), passing + _dearest_path(tree.right))


def _splits(tree: Tree) -> list[tuple[Split, int]]:
    return [(node, depth) for node, depth in preorder(tree) if isinstance(node, Split)]


def _leaves(tree: Tree) -> list[float]:
    return [node for node, _ in preorder(tree) if not isinstance(node, Split)]


def _words(tree: Split, codes: Iterator[int]) -> Iterator[int]:
    """Without their votes."""
    yield len(_leaves(tree)) << forest.CODE_SHIFT
    for split, _ in _splits(tree):
        left = forest.LEFT_SPLITS * isinstance(split.left, Split)
        right = forest.RIGHT_SPLITS * isinstance(split.right, Split)
        yield next(codes) << forest.CODE_SHIFT | left | right


def _place_knots(thresholds: Matrix, weights: Matrix) -> NDArray[np.int64]:
    """So that few windows fall between a threshold and its level.

    A model holds no windows, but its thresholds are dense where those were.
    """
    quantiles = np.quantile(thresholds, np.linspace(0, 1, forest.KNOTS))
    ranks = np.arange(forest.KNOTS)

    def error(knots: NDArray[np.int64]) -> float:
        moved = _nearest(thresholds, knots)[1]
        shift = np.interp(moved, quantiles, ranks) - np.interp(thresholds, quantiles, ranks)
        return float(weights @ np.abs(shift))

    knots = np.rint(quantiles).astype(np.int64)
    # The last knot is a step beyond the last level.
    knots[-1] = min(knots[-1] + math.ceil(np.ptp(knots) / (_STEPS - 1)), forest.LARGEST_KNOT)
    for index in [*range(1, forest.KNOTS - 1)] * _ROUNDS:
        trials = np.tile(knots, (_TRIALS + 1, 1))
        trials[1:, index] = np.linspace(knots[index - 1], knots[index + 1], _TRIALS)
        knots = min(trials, key=error)
    return knots


def _nearest(thresholds: Matrix, knots: NDArray[np.int64]) -> tuple[NDArray[np.intp], Matrix]:
    """The level for each, and the threshold that it stands for."""
    places = np.arange(forest.LEVELS) / _STEPS
    values = np.floor(np.interp(places, np.arange(forest.KNOTS), knots))
    levels = np.searchsorted((values[:-1] + values[1:]) / 2, thresholds)
    return levels, values[levels]
