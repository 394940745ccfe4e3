"""One column of a .npy or .npz file, read in pieces. Nothing is unpickled."""

import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from beatline.sources.files.arrays import MOST_ARRAYS, Contents, Series, open_arrays
from beatline.sources.files.channels import reading
from beatline.sources.leads import MOST_CHANNELS
from beatline.sources.request import Request
from beatline.sources.source import Block, Source

_KIND = "NumPy"


def open_file(path: Path, request: Request) -> Source:
    with reading(request, _KIND), ExitStack() as files:
        contents = Contents()
        for name, file in _members(path, files):
            _add(contents, name, file)
        return open_arrays(request, _KIND, contents, files)


def _members(path: Path, stack: ExitStack) -> Iterator[tuple[str, IO[bytes]]]:
    file = stack.enter_context(path.open("rb"))
    if file.read(2) != b"PK":
        yield "", file
        return
    archive = stack.enter_context(zipfile.ZipFile(file))
    for name in archive.namelist()[:MOST_ARRAYS]:
        if name.endswith(".npy"):
            yield name.removesuffix(".npy"), stack.enter_context(archive.open(name))


def _add(contents: Contents, name: str, file: IO[bytes]) -> None:
    file.seek(0)
    is_first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, fortran, dtype = read_header(file)
    start, sizes = file.tell(), [size for size in shape[:: -1 if fortran else 1] if size != 1]
    kinds = {dtype[field].kind for field in dtype.names} if dtype.names else {dtype.kind}
    if name and math.prod(shape) <= MOST_CHANNELS and dtype.kind in "iufSU":
        contents.add_settings({name: np.frombuffer(file.read(), dtype)})
        return
    if not kinds <= set("iuf"):
        contents.passed_over.append(f"holds {dtype}, and an ECG is real numbers")
        return
    channels = contents.count_channels(shape)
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

    contents.series += [
        Series(
            field or (name and f"{name}{channel}" if channels > 1 else name),
            length,
            reader(channel, field),
        )
        for channel in range(channels)
        for field in dtype.names or [None]
    ]
