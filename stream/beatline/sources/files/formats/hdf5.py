"""HDF5 through h5py: OpenSignals' layout, MATLAB 7.3, or any other with an ECG among its arrays."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from beatline.extras import import_extra
from beatline.sources.files.arrays import MOST_ARRAYS, Contents, open_arrays
from beatline.sources.files.channels import reading
from beatline.sources.files.text.exports import open_signals_start
from beatline.sources.request import Request
from beatline.sources.source import Source

_KIND = "HDF5"
_OPEN_SIGNALS_RATE = "sampling rate"


def open_file(path: Path, request: Request) -> Source:
    h5py = import_extra("formats", "h5py", request.name)
    with reading(request, _KIND), ExitStack() as files:
        root = files.enter_context(h5py.File(files.enter_context(path.open("rb"))))
        nodes: dict[str, Any] = {}

        def note(name: str, node: Any) -> bool | None:
            # Samples that a file says are in another are not followed there.
            if isinstance(node, h5py.Group) or not (node.external or node.is_virtual):
                nodes[name] = node
            return len(nodes) >= MOST_ARRAYS or None

        root.visititems(note)
        devices = [
            name
            for name, node in nodes.items()
            if _OPEN_SIGNALS_RATE in node.attrs and f"{name}/raw" in nodes
        ]
        if devices:
            return open_arrays(request, "OpenSignals HDF5", _open_signals(nodes, devices), files)
        contents = Contents()
        for name, node in nodes.items():
            if isinstance(node, h5py.Dataset) and node.size and not name.startswith("#"):
                contents.add(name, _as_matlab_text(node) if _is_matlab_text(node) else node)
        # An array's own attributes come before those of the file.
        for node in sorted([*nodes.values(), root], key=lambda n: "ecg" not in n.name.lower()):
            contents.add_settings(node.attrs)
        return open_arrays(request, _KIND, contents, files)


def _open_signals(nodes: dict[str, Any], devices: list[str]) -> Contents:
    contents, first = Contents(), nodes[devices[0]].attrs
    for name, node in _under(nodes, tuple(f"{device}/raw/" for device in devices)):
        label, sensor = (_text(node.attrs.get(key, "")) for key in ("label", "sensor"))
        contents.add(f"{label or name} ({sensor})" if sensor else label or name, node)
    contents.add_settings({"fs": float(first[_OPEN_SIGNALS_RATE])})
    contents.start = open_signals_start({key: _text(first.get(key)) for key in ("date", "time")})
    return contents


def _under(nodes: dict[str, Any], folders: tuple[str, ...]) -> Iterator[tuple[str, Any]]:
    return ((n.rpartition("/")[2], node) for n, node in nodes.items() if n.startswith(folders))


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _is_matlab_text(node: Any) -> bool:
    return _text(node.attrs.get("MATLAB_class")) == "char"


def _as_matlab_text(node: Any) -> Any:
    """MATLAB keeps a text as a column of numbers."""
    return np.array(["".join(map(chr, codes)) for codes in np.atleast_2d(node[()]).T])
