"""The methods and classifiers that a detector may be asked for.

Ours are parts of the core's list of stages. A paper registers its own as an entry point of the
distribution, and is imported only when it is asked for.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points
from typing import Any, cast

from beatline.core.stages import Profile

from .beat_loops import LOOPS, BeatLoop
from .models import SVM, BoundModel, FeatureSet
from .settings import check_choice
from .stream import Labeller, Run

DEFAULT, PEAKS_ONLY, RULES = "default", "qrs", "rules"
_METHODS, _CLASSIFIERS = "beatline.methods", "beatline.classifiers"


@dataclass(frozen=True)
class Method:
    """With `has_rhythm`, it takes a classifier, limits and our models. Its `own_model` is then the
    forest of the `hrv` event, whose measures are over all intervals.

    A method that is no `loop` of stages gives `start_run`, which takes its own model, the rate, the
    units, and the number of inputs before the run.
    """

    loop: BeatLoop | None = None
    has_rhythm: bool = False
    own_model: FeatureSet | None = None
    start_run: Callable[[BoundModel, float, str, int], Run] | None = None


@dataclass(frozen=True)
class Classifier:
    """`start` takes its model, the rate and the units."""

    features: FeatureSet
    start: Callable[[BoundModel, float, str], Labeller]


_OURS = {DEFAULT: Method(LOOPS[Profile.WHOLE], True), PEAKS_ONLY: Method(LOOPS[Profile.PEAKS])}


def check_method(name: object) -> str:
    is_ours = isinstance(name, str) and name in _OURS  # looking for the others takes a while
    return check_choice("method", name, _OURS if is_ours else [*_OURS, *_registered(_METHODS)])


def check_classifier(name: object) -> str:
    ours = SVM, RULES
    is_ours = isinstance(name, str) and name in ours
    return check_choice(
        "classifier", name, ours if is_ours else [*ours, *_registered(_CLASSIFIERS)]
    )


def find_method(name: str) -> Method:
    return _OURS.get(name) or cast(Method, _registered(_METHODS)[name].load())


def find_classifier(kind: str | None) -> Classifier | None:
    """The paper's one that takes this kind of model, if there is any."""
    entry = _registered(_CLASSIFIERS).get(kind or "")
    return cast(Classifier, entry.load()) if entry else None


def papers_features(kind: str) -> FeatureSet:
    classifier = find_classifier(kind)
    features = classifier.features if classifier else find_method(kind).own_model
    assert features
    return features


@cache
def _registered(group: str) -> dict[str, Any]:
    return {entry.name: entry for entry in entry_points(group=group)}
