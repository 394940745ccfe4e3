"""Find the models that a detector needs, ours or the user's, and check that they fit."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from beatline.core.base.cusum import FARTHEST, MARGIN
from beatline.errors import BeatlineError

if TYPE_CHECKING:
    from beatline_models.inference import Model

# Each is the name of a shipped file, and the `feature_set` in its card.
QRS, SVM, VF, AF, HRV, VERDICT = "qrs", "svm", "vf", "af", "hrv", "verdict"

# What earlier releases called some features in a model's card. None of these may be used again.
FORMER_FEATURES = {
    "surprise": "mismatch",
    "p_surprise": "p_mismatch",
    "t_surprise": "t_mismatch",
    "restlessness": "recent_change",
    "kind_surprise": "template_mismatch",
    "kind_t_surprise": "template_t_mismatch",
    **{
        f"kind_{name}": f"template_{name}"
        for name in (
            "distance", "count", "pause", "p_match", "persistence", "width_gap", "prominence",
            "t_size_gap", "p_size_gap", "size_gap", "tail_gap", "discordance", "compensation",
            "early",
        )
    },
    "waveform.wave.unrest": "waveform.wave.unevenness",
    "waveform.slope.unrest": "waveform.slope.unevenness",
    "waveform.bend.unrest": "waveform.bend.unevenness",
    "beats.kind_count": "beats.template_count",
    "beats.silence": "beats.pause",
}  # fmt: skip


@dataclass(frozen=True)
class FeatureSet:
    """What a kind of model may take, and the numbers of scores that it may give."""

    kind: str
    names: Sequence[str]
    version: int
    scores: tuple[int, ...]


@dataclass(frozen=True)
class BoundModel:
    """A model, with the columns that it takes of the features that we have."""

    model: "Model"
    columns: NDArray[np.intp]

    @classmethod
    def of(cls, model: "Model", offered: FeatureSet) -> "BoundModel":
        card, names, scores = model.card, offered.names, offered.scores
        features = [FORMER_FEATURES.get(name, name) for name in card.features]
        unknown = [f"the feature {name!r}" for name in features if name not in names]
        if unknown or card.feature_version != offered.version:
            wanted = unknown[0] if unknown else f"feature version {card.feature_version}"
            raise BeatlineError(
                f"{model.name} needs {wanted}, which this Beatline lacks: "
                "upgrade it, or train again"
            )
        if len(model.thresholds) not in scores:
            raise BeatlineError(f"{model.name} does not give {scores[0]} score(s): train again")
        return cls(model, np.array([names.index(name) for name in features]))

    def classify(self, features: NDArray[np.number]) -> NDArray[np.intp]:
        return self.model.classify(self._inputs(features))

    def margins(self, features: NDArray[np.number]) -> NDArray[np.floating]:
        """How far each score is above its threshold."""
        return np.asarray(self.model.scores(self._inputs(features)) - self.model.thresholds)

    def points(self, features: NDArray[np.number]) -> NDArray[np.floating]:
        """The same in the core's whole steps."""
        points = np.rint(self.margins(features) * MARGIN)
        return np.asarray(np.fmax(np.fmin(points, FARTHEST), -FARTHEST))

    def _inputs(self, features: NDArray[np.number]) -> NDArray[np.number]:
        if self.columns.tolist() == list(range(features.shape[1])):
            return features
        return features.take(self.columns, axis=1)


class ModelFiles:
    """Our models, but for those at `path`: one file, or a folder of files named as ours are."""

    def __init__(self, path: object) -> None:
        if not isinstance(path, str | os.PathLike | None):
            raise BeatlineError(
                f"model must be the path of an ONNX file or a folder, not {type(path).__name__}"
            )
        self._folder = Path(path) if path is not None and os.path.isdir(path) else None
        self._file = None if path is None or self._folder else _load(path)
        self._asked: list[str] = []
        self._has_served = path is None

    @property
    def own_kind(self) -> str | None:
        return self._file.card.feature_set if self._file else None

    def has_own(self, name: str) -> bool:
        in_folder = self._folder is not None and os.path.lexists(self._folder / f"{name}.onnx")
        return in_folder or self.own_kind == name

    def take(self, name: str, point: str = "") -> "Model":
        from beatline_models.inference import shipped

        self._asked.append(name)
        model = self._file if self.own_kind == name else None
        if self._folder and self.has_own(name):
            model = _load(self._folder / f"{name}.onnx")
            _check_kind(model, [name])
        self._has_served |= model is not None
        with as_our_error():
            model = model or shipped(name)
            return model.at(point) if point else model

    def check_used(self) -> None:
        """A user's model must never be passed over in silence."""
        if self._file:
            _check_kind(self._file, self._asked)
        elif not self._has_served:
            files = ", ".join(f"{name}.onnx" for name in self._asked)
            raise BeatlineError(f"the folder {self._folder} holds none of the models {files}")


def _check_kind(model: "Model", kinds: Sequence[str]) -> None:
    if model.card.feature_set not in kinds:
        raise BeatlineError(
            f"{model.name} takes the features of {model.card.feature_set!r}, "
            f"not those of {' or '.join(kinds)}"
        )


def _load(path: str | os.PathLike[str]) -> "Model":
    from beatline_models.inference import load

    with as_our_error():
        return load(path)


@contextmanager
def as_our_error() -> Iterator[None]:
    from beatline_models.card import ModelError

    try:
        yield
    except ModelError as error:
        raise BeatlineError(str(error)) from error
