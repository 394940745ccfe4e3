"""Say which extra to install, in place of an ImportError."""

from importlib import import_module
from typing import Any

from .errors import BeatlineError


def import_extra(extra: str, module: str, subject: str = "this") -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise BeatlineError(
            f"{subject} needs the {extra} extra: pip install 'beatline[{extra}]'"
        ) from error


def require_extra(extra: str, *modules: str) -> None:
    for module in modules:
        import_extra(extra, module)


def require_gateway_extra() -> None:
    require_extra("gateway", "aiohttp", "authlib", "paho", "prometheus_client", "pydantic")
