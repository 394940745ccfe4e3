"""MATLAB's files up to version 7, through SciPy, which reads them whole. 7.3 is HDF5."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from beatline.sources.files.arrays import MOST_ARRAYS, Contents, open_arrays
from beatline.sources.files.channels import reading
from beatline.sources.request import Request
from beatline.sources.source import Source

_KIND = "MATLAB"
_LABCHART = {"data", "datastart", "dataend"}


def open_file(path: Path, request: Request) -> Source:
    with reading(request, _KIND), path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        stored = loadmat(file, simplify_cells=True)
        if stored.keys() >= _LABCHART:
            request.refuse("is LabChart's, with all channels end to end: export it as text")
        contents = Contents()
        for name, array in islice(_arrays("", stored), MOST_ARRAYS):
            contents.add(name, array)
        return open_arrays(request, _KIND, contents, ExitStack())


def _arrays(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Those in structures and cells too."""
    if isinstance(value, dict):
        for key, field in value.items():
            if not key.startswith("__"):
                yield from _arrays(f"{name}.{key}" if name else key, field)
    elif isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
        cells = list(value if isinstance(value, list) else np.ravel(value))
        if all(isinstance(cell, str) for cell in cells):
            yield name, np.array(cells)
        else:
            for number, cell in enumerate(cells, 1):
                yield from _arrays(f"{name}{{{number}}}", cell)
    else:
        yield name, np.asarray(value)
