"""Make the library and its header: kernels to IR once a profile, and IR to code for a target."""

from importlib.metadata import version
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from beatline.core.base.units import RATE
from beatline.core.rhythm import episodes, quality

from . import state
from .archive import archive
from .codegen import EXPORTS, compile_object
from .targets import HEADER, LIBRARY, RULES, TARGETS
from .tuning import TUNINGS


def build(code: str, profile: str, target: str) -> dict[str, bytes]:
    """`code` is the profile's IR, from `intermediate.lower`. Give the files by name."""
    compiled = compile_object(code, TARGETS[target], TUNINGS[profile])
    return {
        LIBRARY: archive("beatline.o", compiled, EXPORTS),
        HEADER: _header(profile, target).encode(),
    }


def is_ours(path: Path) -> bool:
    """Whether a file is from an earlier build, which a new one may replace."""
    return path.is_file() and EXPORTS[0].encode() in path.read_bytes()


def _header(profile: str, target: str) -> str:
    environment = Environment(
        loader=PackageLoader(__package__, "."),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template(f"{HEADER}.jinja").render(
        version=version("beatline"),
        target=target,
        flags=TARGETS[target].compiler_flags,
        profile=profile,
        whole=profile != RULES,
        rate=RATE,
        words=(state.RULES if profile == RULES else state.WHOLE)["words"].shape[0],
        results={name: -code for code, name in enumerate(state.RESULTS)},
        types=state.TYPES,
        episodes=episodes.NAMES,
        priorities=episodes.PRIORITIES,
        qualities=quality.STATES,
        settings=state.SETTINGS,
    )
