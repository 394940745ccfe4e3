"""A stream's state as raw bytes, to go on with after an outage.

`saved` takes milliseconds, which a ward cannot spend on each patient. These bytes come with
their layout, so a later version can still find each field by its name.
"""

import ast
import zlib
from functools import cache

import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr

from beatline.core.base.units import RATE
from beatline.engine.beat_loops import BeatStage
from beatline.engine.rhythm_loop import RhythmStage
from beatline.engine.stream import Stream
from beatline.engine.workspace import Rows, blank
from beatline.errors import BeatlineError

from . import saved
from .migrations import FORMAT

_OUTAGE = 8.0  # seconds: after so long the detector has ended every episode, and joins nothing
_STAGES = {"beat_stage": BeatStage.dtype, "rhythm_stage": RhythmStage.dtype}
LAYOUT = repr((FORMAT, {name: dtype_to_descr(kind) for name, kind in _STAGES.items()}))


def take(stream: Stream) -> bytes:
    return zlib.compress(stream.beat_stage.tobytes() + stream.rhythm_stage.tobytes(), 1)


def resume(stream: Stream, state: bytes, layout: str = LAYOUT, is_same_lead: bool = True) -> None:
    """Give a new stream what another had learnt of the patient, as if after a long outage.

    Its own rate, limits and times stand. The ends of the other's episodes are not told. From
    another lead it takes only that there is a patient: those shapes would make normal beats V.
    """
    try:
        beats, rhythm = _read(zlib.decompress(state), layout)
    except (zlib.error, ValueError, LookupError, TypeError, SyntaxError, OverflowError):
        raise BeatlineError("it is damaged, or from a later version") from None
    is_known = stream.beat_stage["scaler"]["is_known"][0]
    if not is_same_lead or beats["scaler"]["is_known"][0] != is_known:
        for name in ("shown", "arrested"):
            stream.rhythm_stage["core"]["rhythm"]["presence"][name] = rhythm["core"]["rhythm"][
                "presence"
            ][name]
        return
    rhythm["core"]["rhythm"]["limits"] = stream.rhythm_stage["core"]["rhythm"]["limits"]
    rhythm["core"]["hrv_window"] = stream.rhythm_stage["core"]["hrv_window"]
    stream.rhythm_stage["core"] = rhythm["core"]
    for name in ("samples", "core") if is_known else ("samples", "core", "scaler"):
        stream.beat_stage[name] = beats[name]

    clock = stream.rhythm_stage["clock"]
    fs = float(clock["fs"][0])
    stream.push(np.full(round(_OUTAGE * fs), np.nan))
    clock["start"], stream.end = -(stream.end + round(int(beats["samples"][0]) * fs / RATE)), 0


def _read(data: bytes, layout: str) -> list[Rows]:
    if layout == LAYOUT:
        return list(_split(data, _STAGES).values())
    format, kinds = _parse(layout)
    if format > FORMAT:
        raise ValueError(format)
    stages = {name: blank(kind) for name, kind in _STAGES.items()}
    saved.fill(stages, saved.by_name(_split(data, kinds)) | {"format": format})
    return list(stages.values())


def _split(data: bytes, kinds: dict[str, np.dtype[np.void]]) -> dict[str, Rows]:
    stages, offset, writable = {}, 0, bytearray(data)
    for name, kind in kinds.items():
        stages[name] = np.frombuffer(writable, kind, 1, offset)
        offset += kind.itemsize
    return stages


@cache
def _parse(layout: str) -> tuple[int, dict[str, np.dtype[np.void]]]:
    format, kinds = ast.literal_eval(layout)
    return format, {name: descr_to_dtype(kind) for name, kind in kinds.items()}
