"""Say which extra to install, in place of an ImportError."""

import importlib.util

from beatline.errors import BeatlineError


def require_gateway_extra() -> None:
    require_extra("gateway", "aiohttp", "authlib", "paho", "prometheus_client", "pydantic")


def require_extra(extra: str, *modules: str) -> None:
    if not all(importlib.util.find_spec(module) for module in modules):
        raise BeatlineError(
            f"this needs the {extra} extra: pip install '.[{extra}]' in the checkout"
        )
