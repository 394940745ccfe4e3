"""What tells stored machine code from that of other sources."""

import hashlib
from functools import cache
from pathlib import Path

import numba

import beatline_models

_PACKAGE = Path(__file__).parents[2]
_MODELS = Path(beatline_models.__file__).parent
# All that the engine may import, by the contracts in pyproject.toml.
_OF_THE_ENGINE = "*.py", "core/**/*.py", "engine/**/*.py"


def fingerprint(module: str) -> str:
    """Of every source file that this module could import. A constant may come from any of them."""
    return _digest(_OF_THE_ENGINE if module.startswith("beatline.engine.") else ("**/*.py",))


@cache
def _digest(patterns: tuple[str, ...]) -> str:
    digest = hashlib.sha256(repr((numba.config.BOUNDSCHECK, numba.config.OPT)).encode())
    ours = (path for pattern in patterns for path in _PACKAGE.glob(pattern))
    for path in *sorted(ours), *sorted(_MODELS.glob("*.py")):
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()[:12]
