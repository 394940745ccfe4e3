"""WAV and AIFF, as a sound card records an ECG amplifier."""

import os
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from beatline.sources.files.channels import Channel, open_channels, reading
from beatline.sources.request import Found, Request
from beatline.sources.source import PIECE, Block, Source

_KIND = "sound"
_FULL_SCALE = 2**15  # counts, whatever the file's depth
_LOOK, _SMOOTHING = 10.0, 0.02  # seconds: to compare the channels, and a QRS wave's rise


def open_file(path: Path, request: Request) -> Source:
    with reading(request, _KIND), _open(path) as file:
        fs, count, kind = file.samplerate, file.channels, file.format
        head = file.read(min(round(_LOOK * fs), 8 * PIECE // count), always_2d=True)

    def read(lead: int) -> Iterator[Block]:
        with _open(path) as file:
            while len(frames := file.read(PIECE // count, always_2d=True)):
                yield frames[:, lead] * _FULL_SCALE

    names = ["left", "right"] if count == 2 else [f"channel {n + 1}" for n in range(count)]
    if request.options.lead is None:
        lead = names[_liveliest(head, fs)]
        request = replace(request, options=replace(request.options, lead=lead))
    return open_channels(request, Found(kind), [Channel(n, float(fs), "") for n in names], read)


def _open(path: Path) -> Any:
    """Given a name as text, soundfile would refuse one that is not UTF-8."""
    return soundfile.SoundFile(path if sys.platform == "win32" else os.fsencode(path))


def _liveliest(head: Block, fs: int) -> int:
    """The channel that moves most at an ECG's pace. An unused input has hiss and hum alone."""
    size = max(round(_SMOOTHING * fs), 1)
    if len(head) < size:
        return 0
    means = np.nan_to_num(head[: len(head) // size * size]).reshape(-1, size, head.shape[1])
    return int(np.ptp(means.mean(axis=1), axis=0).argmax())
