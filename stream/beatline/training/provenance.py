"""What a model was made from, for its card. Nothing here may depend on the time or on a path."""

import hashlib
import json
from importlib.metadata import version
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_info

from beatline.evaluation.datasets import short_name
from beatline.sources.files.annotations import Annotations

_DIGITS = 16  # of a digest: it tells data apart, and need not withstand an attack
_MOST_NAMES = 100  # of a database's records; thousands would outweigh the model
_LIBRARIES = "numpy", "scipy", "scikit-learn", "pywavelets", "onnx", "skl2onnx", "onnxruntime"


def digest(*parts: ArrayLike) -> str:
    whole = hashlib.sha256()
    for array in map(np.ascontiguousarray, parts):
        whole.update(f"{array.dtype}{array.shape}".encode())
        whole.update(array.data)
    return whole.hexdigest()[:_DIGITS]


class Sources:
    """The records that were read. Threads may add them in any order."""

    def __init__(self) -> None:
        self._read: set[tuple[str, str, str]] = set()

    def add(self, record: str, signal: ArrayLike, labels: Annotations | str = "") -> None:
        """It takes what was read and not the files, so another format of a record is the same."""
        database, _, name = short_name(record).rpartition("/")
        if isinstance(labels, Annotations):
            marks = labels.fs, labels.samples, labels.labels, labels.fibrillation, labels.rhythms
            labels = json.dumps(marks)
        self._read.add((database, name, digest(signal, labels.encode())))

    def by_database(self) -> dict[str, dict[str, Any]]:
        found: dict[str, dict[str, Any]] = {}
        for database, reads in groupby(sorted(self._read), lambda read: read[0]):
            _, names, digests = zip(*reads, strict=True)
            records = list(dict.fromkeys(names))
            found[database] = {"count": len(records), "digest": digest(names, digests)}
            if len(records) <= _MOST_NAMES:
                found[database]["records"] = " ".join(records)
        return found


def libraries() -> dict[str, str]:
    """With the vector instructions that they chose, as each kind rounds in its own way."""
    blas = {pool["architecture"] for pool in threadpool_info() if "architecture" in pool}
    simd = np.show_config("dicts")["SIMD Extensions"].get("found", [])
    return {name: version(name) for name in _LIBRARIES} | {
        "blas": " ".join(sorted(blas)),
        "simd": " ".join(simd),
    }
