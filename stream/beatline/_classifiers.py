"""Turn the settings `classifier` and `model` into what labels the beats."""

from collections.abc import Callable, Sequence
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ._methods import Rows
from ._scale import UNKNOWN_GAIN
from ._settings import check_choice
from ._stream import Labeller
from .core import features
from .core.reports import UNREADABLE
from .errors import BeatlineError

if TYPE_CHECKING:
    from beatline_models.inference import Model

RULES, SVM, LEE = "rules", "svm", "lee2008"
# A classifier's name is that of its feature set, then that of an operating point if it has several.
_CLASSIFIERS = (SVM, RULES, LEE, f"{LEE}-se90", f"{LEE}-sp90", f"{LEE}-closest")


class _FeatureLabeller:
    """Labels beats from the core's features, as soon as they come."""

    def __init__(self, model: "Model", columns: NDArray[np.intp]) -> None:
        self._model = model
        self._columns = columns

    def listen(self, chunk: NDArray[np.float64]) -> None:
        pass

    def label(self, beats: Rows, features: NDArray[np.int16], now: int) -> Rows:
        if len(beats):
            labels = self._model.classify(features[:, self._columns])
            beats["label"] = np.where(beats["label"] == UNREADABLE, UNREADABLE, labels)
        return beats


def choose_labeller(
    method: str, classifier: object, path: object, fs: float, units: str
) -> Callable[[], Labeller | None]:
    """Check the settings, and give what makes a labeller for each run. None keeps the method's."""
    model = choose_model(method, classifier, path)
    if model is None:
        return lambda: None
    if model.card.feature_set == SVM:
        return partial(_FeatureLabeller, model, _columns(model, features.NAMES, features.VERSION))
    from .papers import lee2008

    if units == UNKNOWN_GAIN:
        raise BeatlineError(f"{LEE} reads amplitudes, so it needs units of mV, uV or V, not counts")
    columns = _columns(model, lee2008.NAMES, lee2008.VERSION)
    return partial(lee2008.Labeller, model, columns, fs, units)


def choose_model(method: str, classifier: object, path: object) -> "Model | None":
    name = SVM if classifier is None else check_choice("classifier", classifier, _CLASSIFIERS)
    if method != "default":
        if classifier is not None or path is not None:
            raise BeatlineError(
                f"the method {method} labels its own beats: drop classifier and model"
            )
        return None
    if name == RULES:
        if path is not None:
            raise BeatlineError("the rules use no model: drop classifier or model")
        return None
    if not isinstance(path, str | PathLike | None):
        raise BeatlineError(f"model must be the path of an ONNX file, not {type(path).__name__}")

    from beatline_models.card import ModelError
    from beatline_models.inference import load, shipped

    feature_set, _, point = name.partition("-")
    usable = (SVM, LEE) if classifier is None else (feature_set,)
    try:
        model = shipped(feature_set) if path is None else load(path)
        if model.card.feature_set not in usable:
            raise ModelError(
                f"{model.name} takes the features of {model.card.feature_set!r}, "
                f"not those of {' or '.join(usable)}"
            )
        return model.at(point) if point else model
    except ModelError as error:
        raise BeatlineError(str(error)) from error


def _columns(model: "Model", names: Sequence[str], version: int) -> NDArray[np.intp]:
    card = model.card
    unknown = [name for name in card.features if name not in names]
    if unknown or card.feature_version != version:
        wanted = (
            f"the feature {unknown[0]!r}" if unknown else f"feature version {card.feature_version}"
        )
        raise BeatlineError(
            f"{model.name} needs {wanted}, which this Beatline lacks: upgrade it, or train again"
        )
    return np.array([names.index(name) for name in card.features])
