"""Make a header, with a library or with the source that the library is compiled from."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from numpy.typing import NDArray

from beatline.core.schema import EPISODES, PRIORITIES, QUALITIES

from . import state
from .c.library import write_source
from .compiler import compile_library
from .packages import SIGNATURE
from .targets import EXPORTS, HEADER, LIBRARY, PORTABLE, SOURCE, TARGETS
from .tuning import tuned
from .variant import Variant


@dataclass(frozen=True)
class Translation:
    variant: Variant
    source: str
    state_bytes: int


def translate(variant: Variant, models: NDArray[np.void]) -> Translation:
    return Translation(variant, *write_source(variant, models, _renderer(variant, PORTABLE)))


def build(code: Translation, target: str) -> dict[str, bytes]:
    """Give the files by name."""
    words = code.state_bytes // state.WORD_BYTES
    header = _renderer(code.variant, target)(HEADER, words=words).encode()
    if target == PORTABLE:
        return {SOURCE: code.source.encode(), HEADER: header}
    files = {SOURCE: tuned(code.source, code.variant.profile).encode(), HEADER: header}
    return {LIBRARY: compile_library(files, TARGETS[target]), HEADER: header}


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
        durations=state.DURATIONS,
        results={name: -code for code, name in enumerate(state.RESULTS)},
        types=state.TYPES,
        episodes=list(EPISODES),
        priorities=PRIORITIES,
        qualities=QUALITIES,
        settings=state.SETTINGS,
    )
    return lambda name, **more: environment.get_template(f"{name}.jinja").render(more)
