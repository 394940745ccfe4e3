"""`beatline compile`."""

from contextlib import suppress
from importlib import import_module
from pathlib import Path

from beatline.cli.console import notify

_PACKAGE = Path(__file__).parents[2]
_BY_THEMSELVES = {"training", "evaluation"}  # folders whose kernels no deployment needs


def compile_ahead() -> None:
    """Compile the detector now, as for a container's image, so that no later start has to."""
    from beatline.engine.compiler.precompiling import compile_all

    notify("compiling every method, which takes about half a minute")
    _import_entries()
    notify(f"compiled {compile_all()}")


def _import_entries() -> None:
    """A module whose extra is missing cannot be used anyway."""
    for path in sorted(_PACKAGE.rglob("*.py")):
        parts = path.relative_to(_PACKAGE.parent).with_suffix("").parts
        if not _BY_THEMSELVES.intersection(parts) and b"\n@compiled_for(" in path.read_bytes():
            with suppress(ModuleNotFoundError):
                import_module(".".join(parts))
