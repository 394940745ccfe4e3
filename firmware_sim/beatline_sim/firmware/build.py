"""Make a header, with a library or with the source that the library is compiled from."""

from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from numpy.typing import NDArray

from beatline.core.rhythm import episodes, quality

from . import state
from .c.library import write_source
from .compiler import compile_library
from .packages import SIGNATURE
from .targets import EXPORTS, HEADER, LIBRARY, PORTABLE, SOURCE, TARGETS
from .tuning import tuned
from .variant import Variant


def build(source: bytes, variant: Variant, target: str) -> dict[str, bytes]:
    """`source` is the variant's, from `write_c`. Give the files by name."""
    header = _renderer(variant, target)(HEADER).encode()
    files = {SOURCE: tuned(source.decode(), variant.profile).encode(), HEADER: header}
    return {LIBRARY: compile_library(files, TARGETS[target]), HEADER: header}


def write_c(variant: Variant, models: NDArray[np.void]) -> dict[str, bytes]:
    render = _renderer(variant, PORTABLE)
    return {SOURCE: write_source(variant, models, render).encode(), HEADER: render(HEADER).encode()}


def is_ours(path: Path) -> bool:
    """Whether a file is from an earlier build, which a new one may replace."""
    mark = EXPORTS[0] if path.name in (LIBRARY, SOURCE, HEADER) else SIGNATURE
    return path.is_file() and mark.encode() in path.read_bytes()


def _renderer(variant: Variant, target: str) -> Callable[..., str]:
    environment = Environment(
        loader=PackageLoader(__package__, "."),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals.update(
        version=version("beatline"),
        target=target,
        companion=SOURCE if target == PORTABLE else LIBRARY,
        flags="" if target == PORTABLE else TARGETS[target].gcc_flags,
        profile=variant.profile,
        whole=variant.is_whole,
        rate=variant.rate_text,
        words=variant.detector()["bytes"].itemsize // state.WORD_BYTES,
        results={name: -code for code, name in enumerate(state.RESULTS)},
        types=state.TYPES,
        episodes=episodes.NAMES,
        priorities=episodes.PRIORITIES,
        qualities=quality.STATES,
        settings=state.SETTINGS,
    )
    return lambda name, **more: environment.get_template(f"{name}.jinja").render(more)
