"""One column of a .npy or .npz file, read in pieces. Nothing is unpickled."""

import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
from numpy.lib import format as npy

from beatline.errors import BeatlineError
from beatline.sources.leads import MOST_CHANNELS, units_in
from beatline.sources.request import Found, Request
from beatline.sources.source import PIECE, Block, Blocks, Source

from .columns import Column, choose_columns
from .time_column import GapFiller

_HEAD_ROWS = 8000
_RATE_NAMES = {"fs", "sampling_rate", "sample_rate", "sfreq", "srate", "rate"}


class _Series(NamedTuple):
    name: str
    length: int
    read: Callable[[int, int], Block]  # from the first row, and their number


def is_numpy(head: bytes) -> bool:
    return head.startswith(npy.MAGIC_PREFIX) or (head[:2] == b"PK" and b".npy" in head)


def open_numpy(path: Path, request: Request) -> Source:
    with _reading(request), ExitStack() as stack:
        series = [s for name, file in _members(path, stack) for s in _series(name, file, request)]
        rates = [s.read(0, 1)[0] for s in series if s.length == 1 and s.name.lower() in _RATE_NAMES]
        length = max((s.length for s in series), default=0)
        series = [s for s in series if s.length == length > 1]
        if not series:
            request.refuse("holds no samples")
        heads = [Column(s.name, s.read(0, min(length, _HEAD_ROWS))) for s in series]
        choice = choose_columns(heads, request)
        files = stack.pop_all()

    def blocks() -> Blocks:
        gaps = choice.clock and GapFiller(choice.clock, request)
        with _reading(request), files:
            for first in range(0, length, PIECE // 8):
                rows = first, min(PIECE // 8, length - first)
                block = series[choice.signal].read(*rows)
                if gaps and choice.clock_column is not None:
                    block = gaps.fill(series[choice.clock_column].read(*rows), block)
                yield block

    fs, origin = (float(rates[0]), "as stated") if rates else (choice.fs, "by its time column")
    found = Found("NumPy", choice.lead, fs, units_in(choice.lead), origin, choice.others)
    return request.source(found, blocks())


def _members(path: Path, stack: ExitStack) -> Iterator[tuple[str, IO[bytes]]]:
    file = stack.enter_context(path.open("rb"))
    if file.read(2) != b"PK":
        yield "", file
        return
    archive = stack.enter_context(zipfile.ZipFile(file))
    for name in archive.namelist()[:MOST_CHANNELS]:
        if name.endswith(".npy"):
            yield name.removesuffix(".npy"), stack.enter_context(archive.open(name))


def _series(name: str, file: IO[bytes], request: Request) -> list[_Series]:
    file.seek(0)
    is_first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, fortran, dtype = read_header(file)
    start, sizes = file.tell(), [size for size in shape[:: -1 if fortran else 1] if size != 1]
    kinds = {dtype[field].kind for field in dtype.names} if dtype.names else {dtype.kind}
    if name and (not kinds <= set("iuf") or len(sizes) > 2):
        return []  # an archive may hold anything beside the signal
    if not kinds <= set("iuf"):
        request.refuse(f"holds {dtype}, and an ECG is real numbers")
    channels = min(sizes) if len(sizes) == 2 else 1
    if len(sizes) > 2 or channels > MOST_CHANNELS:
        request.refuse(
            f"has the shape {shape}, and a stream is samples by at most {MOST_CHANNELS} channels"
        )
    length = math.prod(sizes) // max(channels, 1)
    interleaved = len(sizes) == 2 and sizes[0] >= sizes[1]

    def reader(channel: int, field: str | None) -> Callable[[int, int], Block]:
        def read(first: int, count: int) -> Block:
            stride = channels if interleaved else 1
            file.seek(
                start + (first * stride + (not interleaved) * channel * length) * dtype.itemsize
            )
            values = np.frombuffer(
                file.read(count * stride * dtype.itemsize), dtype, count * stride
            )
            values = values[interleaved * channel :: stride]
            with np.errstate(all="ignore"):
                return (values[field] if field else values).astype(float)

        return read

    return [
        _Series(
            field or (name and f"{name}{channel}" if channels > 1 else name),
            length,
            reader(channel, field),
        )
        for channel in range(channels)
        for field in dtype.names or [None]
    ]


@contextmanager
def _reading(request: Request) -> Iterator[None]:
    try:
        yield
    except BeatlineError:
        raise
    except Exception as error:  # NumPy and zipfile report damage with whatever they trip on
        raise BeatlineError(f"{request.name} is damaged or cut short: {error}") from error
