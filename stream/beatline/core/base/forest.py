"""A random forest in 16 bits for each leaf, for a device that has no ONNX Runtime.

A tree is a head, and then its splits in preorder. That makes as many words as it has leaves, so the
n-th word also holds the vote of the n-th leaf. From its lowest bit, a word has:

- whether the left child is a split, and whether the right one is;
- the vote;
- a code: a split's level * features + its feature, or in a head the tree's number of words.

A level stands for a threshold: each feature's levels lie on straight lines between its knots.
"""

from .kernel import Array, Int16, Int32, Layout, Struct, Vector, kernel

LEFT_SPLITS, RIGHT_SPLITS = 1, 2
VOTE_SHIFT, VOTE_BITS = 2, 3
CODE_SHIFT = VOTE_SHIFT + VOTE_BITS
CODES = 1 << (16 - CODE_SHIFT)
KNOTS = 8
STEP_BITS = 5  # of the levels from one knot to the next
LEVELS = (KNOTS - 1) << STEP_BITS
LARGEST_KNOT = (1 << (31 - STEP_BITS)) - 1


class Forest(Struct):
    limit: Int32  # the most votes that are not above the model's threshold
    length: Int32  # of `words`, which may have one more for padding
    knots: Array[Int32]
    words: Array[Int16]


def layout(features: int, words: int) -> Layout:
    return Forest.sized(knots=features * KNOTS, words=words + words % 2)


@kernel
def is_above(model: Forest, features: Vector) -> bool:
    votes = head = 0
    while head < model.length:
        leaf = _find_leaf(model, features, head)
        votes += model.words[leaf] >> VOTE_SHIFT & ((1 << VOTE_BITS) - 1)
        head += model.words[head] >> CODE_SHIFT & (CODES - 1)
    return bool(votes > model.limit)


@kernel
def _threshold(knots: Vector, feature: int, level: int) -> int:
    knot = feature * KNOTS + (level >> STEP_BITS)
    steps = level & ((1 << STEP_BITS) - 1)
    return int(knots[knot] + ((knots[knot + 1] - knots[knot]) * steps >> STEP_BITS))


@kernel
def _find_leaf(model: Forest, features: Vector, head: int) -> int:
    at, lefts, goes_on, count = head, 0, 1, len(model.knots) // KNOTS
    while goes_on:
        at += 1
        word = model.words[at]
        code = word >> CODE_SHIFT & (CODES - 1)
        feature = code % count
        goes_on = word & LEFT_SPLITS
        if features[feature] <= _threshold(model.knots, feature, code // count):
            lefts += 1
        else:
            unread = goes_on  # splits of the left subtree that are known and not yet passed
            while unread:
                at += 1
                # The two bits, as 0 to 3, give -1, 0, 0 or 1: its children less itself.
                unread += ((model.words[at] & (LEFT_SPLITS | RIGHT_SPLITS)) - 1) >> 1
            goes_on = word & RIGHT_SPLITS
    # Each split so far has put one leaf behind us, but for those at which we went left.
    return at - lefts
