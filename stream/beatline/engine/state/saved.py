"""A detector's state as bytes: JSON under gzip, whose checksum shows damage.

Fields are stored by name, so a later version can find each one whatever its own layout is.
"""

import gzip
import io
import json
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatline.engine.stream import Stream
from beatline.engine.workspace import Rows
from beatline.errors import BeatlineError

from .migrations import FORMAT, Fields, upgrade

_KIND = "beatline detector"
_LARGEST = 1 << 20  # bytes of JSON; a state has about 40,000
DAMAGED = "this is not a state from Detector.save, or it is damaged"


def pack(content: dict[str, Any]) -> bytes:
    text = json.dumps({"kind": _KIND, "format": FORMAT} | content, separators=(",", ":"))
    return gzip.compress(text.encode(), mtime=0)


def unpack(data: object) -> dict[str, Any]:
    if not isinstance(data, bytes | bytearray | memoryview):
        raise BeatlineError(f"a saved state is bytes, not {type(data).__name__}")
    try:
        content = json.loads(gzip.GzipFile(fileobj=io.BytesIO(data)).read(_LARGEST))
    except (OSError, EOFError, ValueError, RecursionError, zlib.error):
        raise BeatlineError(DAMAGED) from None
    if not isinstance(content, dict) or content.get("kind") != _KIND:
        raise BeatlineError(DAMAGED)
    if content.get("format") not in range(1, FORMAT + 1):
        raise BeatlineError(
            f"this state has format {content.get('format')}, and this Beatline reads "
            f"1 to {FORMAT}: upgrade it"
        )
    return content


def stages_of(stream: Stream) -> dict[str, Rows]:
    return {"beat_stage": stream.beat_stage, "rhythm_stage": stream.rhythm_stage}


def by_name(stages: Mapping[str, Rows]) -> dict[str, Any]:
    """Nested as the records are, with a list of numbers for each field."""
    return {name: _nested(records) for name, records in stages.items()}


def fill(stages: Mapping[str, Rows], content: Mapping[str, Any]) -> None:
    """The reverse of `by_name`. `content` also has the `format` that it is in.

    What an earlier format lacks stays as it is in `stages`: a new field, or an array's new end.
    """
    nested = {name: value for name, value in content.items() if isinstance(value, dict)}
    stored: Fields = dict(_flat(nested))
    upgrade(stored, content["format"])
    places = dict(_places(stages))
    for path, values in stored.items():
        if path.partition(".")[0] in stages:
            place = places.pop(path)
            if len(values) > place.size or (
                content["format"] == FORMAT and len(values) < place.size
            ):
                raise ValueError(path)
            place.flat[: len(values)] = np.array(values, place.dtype)
    if places and content["format"] == FORMAT:
        raise LookupError(*places)


def _nested(records: NDArray[Any]) -> Any:
    names = records.dtype.names
    return {name: _nested(records[name]) for name in names} if names else records.ravel().tolist()


def _flat(nested: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in nested.items():
        if isinstance(value, dict):
            yield from ((f"{name}.{path}", values) for path, values in _flat(value))
        else:
            yield name, value


def _places(stages: Mapping[str, NDArray[Any]]) -> Iterator[tuple[str, NDArray[Any]]]:
    for path, records in stages.items():
        if names := records.dtype.names:
            yield from _places({f"{path}.{name}": records[name] for name in names})
        else:
            yield path, records
