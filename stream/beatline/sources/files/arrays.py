"""An ECG among arrays, as NumPy, MATLAB and HDF5 keep them, with their rate in another."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from beatline.sources.leads import MOST_CHANNELS, as_units, is_ecg_name, units_in
from beatline.sources.request import Found, Request
from beatline.sources.source import PIECE, Block, Blocks, Source

from .channels import reading
from .columns import HEAD_ROWS, Column, choose_columns
from .gaps import gap_filler

MOST_ARRAYS = 1024  # that are looked at in one file
_RATE = re.compile(r"(ecg)?(fs|sr|sf|s?freq|s?rate|sampl(e|ing)(rate|freq(uency)?))(hz)?(ecg)?")
_LABELS = re.compile(r"labels?|leads|ch(an(nel)?)?(s|names?|labels?)|(sig|lead)names?")
_UNITS = re.compile(r"(ecg)?units?")


class Series(NamedTuple):
    name: str
    length: int
    read: Callable[[int, int], Block]  # from the first row, and their number
    units: str | None = None


class Contents:
    """What a file holds. Small values are its settings."""

    def __init__(self) -> None:
        self.series: list[Series] = []
        self.settings: dict[str, Any] = {}
        self.passed_over: list[str] = []  # why, for each array that is no signal
        self.start: datetime | None = None

    def count_channels(self, shape: Sequence[int]) -> int:
        """Samples run along the longer axis. It is 0 for an array that is no signal."""
        sizes = [size for size in shape if size != 1]
        channels = min(sizes) if len(sizes) == 2 else 1
        if len(sizes) > 2 or channels > MOST_CHANNELS:
            self.passed_over.append(
                f"has the shape {tuple(shape)}, and a stream is samples by at most "
                f"{MOST_CHANNELS} channels"
            )
            return 0
        return channels

    def add_settings(self, values: Mapping[str, Any]) -> None:
        for name, value in values.items():
            words = re.findall(r"[a-z]+", re.split(r"[./]", name.lower())[-1])
            self.settings.setdefault("".join(words), np.ravel(value).tolist())

    def add(self, name: str, array: Any) -> None:
        """Of NumPy, or one that is sliced as such and stays on disk."""
        if array.size <= MOST_CHANNELS:
            self.add_settings({name: array[()]})
            return
        if array.dtype.kind not in "iuf":
            self.passed_over.append(f"holds {array.dtype}, and an ECG is real numbers")
            return
        channels, axis = self.count_channels(array.shape), int(np.argmax(array.shape))

        def reader(channel: int) -> Callable[[int, int], Block]:
            def read(first: int, count: int) -> Block:
                place: list[int | slice] = [channel if size > 1 else 0 for size in array.shape]
                place[axis] = slice(first, first + count)
                return np.asarray(array[tuple(place)], float)

            return read

        self.series += [
            Series(f"{name}{channel}" if channels > 1 else name, array.shape[axis], reader(channel))
            for channel in range(channels)
        ]

    def setting(self, name: re.Pattern[str]) -> list[Any]:
        """The values of the first with such a name. One that names the ECG comes before others."""
        keys = sorted(filter(name.fullmatch, self.settings), key=lambda key: "ecg" not in key)
        values = self.settings[keys[0]] if keys else []
        return [v.decode(errors="replace") if isinstance(v, bytes) else v for v in values]


def open_arrays(request: Request, kind: str, contents: Contents, files: ExitStack) -> Source:
    """It takes over the `files`, and closes them with its blocks."""
    series = _described(_of_one_length(contents.series, request), contents)
    if not series:
        request.refuse(contents.passed_over[0] if contents.passed_over else "holds no samples")
    length = series[0].length
    heads = [Column(s.name, s.read(0, min(length, HEAD_ROWS))) for s in series]
    choice = choose_columns(heads, request)
    signal, kept = series[choice.signal], files.pop_all()

    def blocks() -> Blocks:
        gaps = choice.clock and gap_filler(choice.clock, request)
        with reading(request, kind), kept:
            for first in range(0, length, PIECE // 8):
                rows = first, min(PIECE // 8, length - first)
                block = signal.read(*rows)
                if gaps and choice.clock_column is not None:
                    block = gaps.fill(series[choice.clock_column].read(*rows), block)
                yield block
            yield gaps.finish() if gaps else np.empty(0)

    units = units_in(choice.lead) or signal.units
    found = Found(kind, choice.lead, choice.fs, units, "by its time column", choice.others)
    rates = {rate for rate in contents.setting(_RATE) if type(rate) in (int, float)}
    if len(rates) == 1:
        found = replace(found, fs=float(rates.pop()), rate_from="as stated")
    return request.source(replace(found, start=contents.start or choice.start), blocks())


def _of_one_length(series: list[Series], request: Request) -> list[Series]:
    """That of the one that was asked for, or of the ECG, or else the greatest."""
    wanted = (request.options.lead or "").casefold()
    best = max(
        (s for s in series if s.length > 1),
        key=lambda s: (bool(wanted) and s.name.casefold() == wanted, is_ecg_name(s.name), s.length),
        default=None,
    )
    return [s for s in series if best and s.length == best.length]


def _described(series: list[Series], contents: Contents) -> list[Series]:
    """With the names and the units that the file lists apart from them."""
    labels, units = (
        [text.strip() for text in contents.setting(name) if isinstance(text, str)]
        for name in (_LABELS, _UNITS)
    )
    labels = labels if len(labels) == len(series) else [s.name for s in series]
    units = units if units and len(units) in (1, len(series)) else [""]
    return [
        s._replace(name=labels[index], units=as_units(units[index % len(units)]))
        for index, s in enumerate(series)
    ]
