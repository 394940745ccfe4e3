"""What a model file says about itself, in its ONNX metadata."""

import hashlib
import json
import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

FORMAT = 1
DEFAULT_POINT = "default"
INPUT, OUTPUT = "features", "scores"
PARAMETERS = "parameters"  # a second output, which some models have
CHECKSUM = "sha256"  # the last entry; its value ends the file, and covers all before it
DIGITS = 64  # of that value

_FORMAT_KEY = "beatline_format"


class ModelError(ValueError):
    """A model that cannot be trained, exported or used. The message names the cause."""


@dataclass(frozen=True)
class Card:
    feature_set: str
    feature_version: int
    features: list[str]
    operating_points: dict[str, list[float]]  # a threshold for each score
    records: list[str]
    seed: int
    scores: dict[str, Any]
    made_from: dict[str, Any] = field(default_factory=dict)  # older files lack it

    def to_metadata(self) -> dict[str, str]:
        entries = {_FORMAT_KEY: FORMAT} | asdict(self)
        metadata = {
            key: json.dumps(value, allow_nan=False, separators=(",", ":"))
            for key, value in entries.items()
        }
        return metadata | {CHECKSUM: "0" * DIGITS}


def _is_list(value: object, kind: type) -> bool:
    return isinstance(value, list) and all(isinstance(item, kind) for item in value)


def _are_points(points: Any) -> bool:
    return (isinstance(points, dict) and _is_list(points.get(DEFAULT_POINT), float)) and all(
        _is_list(point, float)
        and 0 < len(point) == len(points[DEFAULT_POINT])
        and all(map(math.isfinite, point))
        for point in points.values()
    )


_CHECKS: dict[str, Callable[[Any], bool]] = {
    "feature_set": lambda value: isinstance(value, str),
    "feature_version": lambda value: isinstance(value, int),
    "features": lambda value: _is_list(value, str) and bool(value),
    "operating_points": _are_points,
    "records": lambda value: _is_list(value, str),
    "seed": lambda value: isinstance(value, int),
    "scores": lambda value: isinstance(value, dict),
    "made_from": lambda value: isinstance(value, dict),
}


def read_card(metadata: Mapping[str, str], name: str) -> Card:
    if _FORMAT_KEY not in metadata:
        raise ModelError(f"{name} is not a Beatline model: make one with beatline train")
    if metadata[_FORMAT_KEY] != str(FORMAT):
        raise ModelError(
            f"{name} has model format {metadata[_FORMAT_KEY][:20]!r}, and this Beatline reads "
            f"{FORMAT}: upgrade it, or train again"
        )
    entries, metadata = {}, {"made_from": "{}", **metadata}
    for key, is_valid in _CHECKS.items():
        try:
            entries[key] = json.loads(metadata[key])
        except (KeyError, ValueError, RecursionError):
            entries[key] = None
        if not is_valid(entries[key]):
            raise ModelError(f"{name} is damaged: its metadata has no valid {key}")
    return Card(**entries)


def sealed(content: bytes) -> bytes:
    """A file with its checksum filled in. ONNX alone would not notice a damaged weight."""
    body = content[:-DIGITS]
    return body + hashlib.sha256(body).hexdigest().encode()
