"""Say which extra to install, in place of an ImportError."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

from .errors import BeatlineError


def import_extra(extra: str, module: str, subject: str = "this") -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise _missing(extra, subject) from error


def require_extra(extra: str, *modules: str) -> None:
    """Without importing them, which a command may never need to."""
    if not all(map(find_spec, modules)):
        raise _missing(extra, "this")


def require_gateway_extra() -> None:
    require_extra("gateway", "aiohttp", "authlib", "paho", "prometheus_client", "pydantic")


def _missing(extra: str, subject: str) -> BeatlineError:
    return BeatlineError(f"{subject} needs the {extra} extra: pip install 'beatline[{extra}]'")
