"""Make the library and its header: kernels to IR once a variant, and IR to code for a target."""

from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from numpy.typing import NDArray

from beatline.core.rhythm import episodes, quality

from . import state
from .archive import archive
from .c.library import write_source
from .codegen import EXPORTS, compile_object
from .packages import SIGNATURE
from .targets import HEADER, LIBRARY, OBJECT, PORTABLE, SOURCE, TARGETS
from .tuning import TUNINGS
from .variant import Variant


def build(code: str, variant: Variant, target: str) -> dict[str, bytes]:
    """`code` is the variant's IR, from `intermediate.lower`. Give the files by name."""
    compiled = compile_object(code, TARGETS[target], TUNINGS[variant.profile])
    return {
        LIBRARY: archive(OBJECT, compiled, EXPORTS),
        HEADER: _renderer(variant, target)(HEADER).encode(),
    }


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
        flags="" if target == PORTABLE else TARGETS[target].compiler_flags,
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
