"""A detector's state as bytes: JSON under gzip, whose checksum shows damage.

Fields are stored by name, so a later version can find each one whatever its own layout is.
"""

import gzip
import io
import json
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatline.core.base.filters import STRETCH
from beatline.core.rhythm.presence import PRESENCE
from beatline.errors import BeatlineError

from .former_names import ADDED_FIELDS, STATE_FIELDS

FORMAT = 2
_KIND = "beatline detector"
_LARGEST = 1 << 20  # bytes of JSON; a state has about 30,000
_AS_AT_START = object()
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
    return upgraded(content)


def upgraded(content: dict[str, Any]) -> dict[str, Any]:
    if content.get("format") == 1:
        try:
            return _with_room(_with_hrv_window(_with_presence(_from_format_1(content))))
        except (RecursionError, LookupError, TypeError):
            raise BeatlineError(DAMAGED) from None
    if content.get("format") != FORMAT:
        raise BeatlineError(
            f"this state has format {content.get('format')}, and this Beatline reads "
            f"1 to {FORMAT}: upgrade it"
        )
    return content


def _from_format_1(fields: dict[str, Any], parent: str = "", added: Any = ()) -> dict[str, Any]:
    renamed: dict[str, Any] = dict.fromkeys(added, _AS_AT_START)
    for name, value in fields.items():
        new = STATE_FIELDS.get(f"{parent}.{name}") or STATE_FIELDS.get(name, name)
        is_record = isinstance(value, dict)
        renamed[new] = (
            _from_format_1(value, name, ADDED_FIELDS.get(new, ())) if is_record else value
        )
    return renamed


def _with_presence(state: dict[str, Any]) -> dict[str, Any]:
    """Format 1 did not say whether there was a patient, but its clear beats and its VFs do."""
    rhythm, beats = state["rhythm_stage"]["core"], state["beat_stage"]["core"].get("last_beat")
    rhythm["limits"]["asystole_from_start"] = _AS_AT_START
    if beats:
        vf = rhythm["transitions"]["vf"]
        shown = beats["count"][0] > 1 or vf["on"][0] or vf["since"][0]
        rhythm["presence"] = dict.fromkeys(PRESENCE.names or (), _AS_AT_START)
        rhythm["presence"]["shown"] = [bool(shown)]
    return state


def _with_hrv_window(state: dict[str, Any]) -> dict[str, Any]:
    """Format 1 kept its intervals in the core, and did not say which of them were normal."""
    rhythm = state["rhythm_stage"]
    intervals, count = (rhythm["core"].pop(name) for name in ("intervals", "interval_count"))
    rhythm["hrv"] = {"intervals": intervals, "count": count, "widths": _AS_AT_START}
    return state


def _with_room(state: dict[str, Any]) -> dict[str, Any]:
    """Format 1 had the working memory at the end of the smoothed ECG elsewhere."""
    state["beat_stage"]["core"]["filters"]["smooth"] += [0] * STRETCH
    return state


def by_name(records: NDArray[Any]) -> Any:
    names = records.dtype.names
    return {name: by_name(records[name]) for name in names} if names else records.ravel().tolist()


def fill(records: NDArray[Any], stored: Any) -> None:
    """The reverse of `by_name`."""
    if stored is _AS_AT_START:
        return
    for name in records.dtype.names or ():
        fill(records[name], stored[name])
    if not records.dtype.names:
        records[...] = np.array(stored, records.dtype).reshape(records.shape)
