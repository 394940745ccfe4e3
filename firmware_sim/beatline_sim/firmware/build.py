"""Make the library and its header: kernels to IR once a profile, and IR to code for a target."""

from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from numpy.typing import NDArray

from beatline.core.base.units import RATE
from beatline.core.rhythm import episodes, quality

from . import state
from .archive import archive
from .c.library import write_source
from .codegen import EXPORTS, compile_object
from .targets import HEADER, LIBRARY, OBJECT, PORTABLE, RULES, SOURCE, TARGETS
from .tuning import TUNINGS


def build(code: str, profile: str, target: str) -> dict[str, bytes]:
    """`code` is the profile's IR, from `intermediate.lower`. Give the files by name."""
    compiled = compile_object(code, TARGETS[target], TUNINGS[profile])
    return {
        LIBRARY: archive(OBJECT, compiled, EXPORTS),
        HEADER: _renderer(profile, target)(HEADER).encode(),
    }


def write_c(models: NDArray[np.void], profile: str) -> dict[str, bytes]:
    render = _renderer(profile, PORTABLE)
    source = write_source(_detector(profile), models, profile != RULES, render)
    return {SOURCE: source.encode(), HEADER: render(HEADER).encode()}


def is_ours(path: Path) -> bool:
    """Whether a file is from an earlier build, which a new one may replace."""
    return path.is_file() and EXPORTS[0].encode() in path.read_bytes()


def _detector(profile: str) -> np.dtype[np.void]:
    return state.RULES if profile == RULES else state.WHOLE


def _renderer(profile: str, target: str) -> Callable[..., str]:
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
        profile=profile,
        whole=profile != RULES,
        rate=RATE,
        words=_detector(profile)["bytes"].itemsize // state.WORD_BYTES,
        results={name: -code for code, name in enumerate(state.RESULTS)},
        types=state.TYPES,
        episodes=episodes.NAMES,
        priorities=episodes.PRIORITIES,
        qualities=quality.STATES,
        settings=state.SETTINGS,
    )
    return lambda name, **more: environment.get_template(f"{name}.jinja").render(more)
