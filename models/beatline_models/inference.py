"""Load a model file, and run it with ONNX Runtime on one thread."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.resources import files

import numpy as np
import onnxruntime
from numpy.typing import NDArray

from .card import (
    DEFAULT_POINT,
    DIGITS,
    INPUT,
    OUTPUT,
    PARAMETERS,
    Card,
    ModelError,
    read_card,
    sealed,
)
from .stages import decide

_LARGEST_FILE = 64 << 20  # bytes; ours are under 1 MB
_FATAL_ONLY = 4  # the runtime's log level: its errors reach us as exceptions


@dataclass(frozen=True)
class Model:
    """It has no state, so any number of detectors and threads may share one."""

    name: str
    card: Card
    session: onnxruntime.InferenceSession
    thresholds: Sequence[float]
    content: bytes = field(repr=False)  # of the file

    @property
    def checksum(self) -> str:
        return self.content[-DIGITS:].decode()

    def scores(self, features: NDArray[np.number]) -> NDArray[np.float32]:
        # A lone row would take another routine, which rounds differently from that for a batch.
        rows = features.repeat(2, axis=0) if len(features) == 1 else features
        inputs = {INPUT: np.ascontiguousarray(rows, dtype=np.float32)}
        scores: NDArray[np.float32] = self.session.run([OUTPUT], inputs)[0]
        return scores[: len(features)]

    def classify(self, features: NDArray[np.number]) -> NDArray[np.intp]:
        return decide(self.scores(features), self.thresholds)

    def parameters(self) -> NDArray[np.float32]:
        """The numbers of a network, or of a beat classifier's first SVMs. Others give none."""
        if PARAMETERS not in [output.name for output in self.session.get_outputs()]:
            return np.empty(0, np.float32)
        inputs = {INPUT: np.zeros((1, len(self.card.features)), np.float32)}
        return np.ravel(self.session.run([PARAMETERS], inputs)[0])

    def at(self, point: str) -> "Model":
        if point not in self.card.operating_points:
            raise ModelError(f"{self.name} has no operating point {point}")
        return replace(self, thresholds=self.card.operating_points[point])


@cache
def shipped(name: str) -> Model:
    return load(str(files(__package__) / "trained" / f"{name}.onnx"))


def load(path: str | os.PathLike[str]) -> Model:
    name = os.fspath(path)
    try:
        with open(path, "rb") as file:
            content = file.read(_LARGEST_FILE + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise ModelError(f"cannot read the model {name}: {cause}") from error
    if len(content) > _LARGEST_FILE:
        raise ModelError(f"{name} is too large for a model: the limit is {_LARGEST_FILE >> 20} MB")
    return from_bytes(content, name)


def from_bytes(content: bytes, name: str) -> Model:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = _FATAL_ONLY
    try:
        session = onnxruntime.InferenceSession(
            content, options, providers=["CPUExecutionProvider"], enable_fallback=0
        )
        metadata = session.get_modelmeta().custom_metadata_map
    except Exception as error:  # the runtime's errors have no base class of their own
        raise ModelError(f"{name} is damaged, or is not an ONNX model") from error
    card = read_card(metadata, name)
    if sealed(content) != content:
        raise ModelError(f"{name} is damaged or was edited: its checksum does not match")
    model = Model(name, card, session, card.operating_points[DEFAULT_POINT], content)
    if not _fits_its_card(model):
        sizes = f"{len(card.features)} features into {len(model.thresholds)} scores"
        raise ModelError(f"{name} does not turn its {sizes}")
    return model


def _fits_its_card(model: Model) -> bool:
    rows = np.zeros((2, len(model.card.features)))
    try:
        scores = model.scores(rows)
        return scores.shape == (len(rows), len(model.thresholds)) and bool(
            np.isfinite(scores).all()
        )
    except Exception:  # as above
        return False
