"""Read a request: who makes it, its JSON, and the patient that it is about."""

import json
from typing import Any

from aiohttp import web

from beatline.gateway.bed import Bed
from beatline.gateway.ward import Ward

PATIENT = "/api/patients/{id:[^/]+}"


def who(request: web.Request) -> str:
    """For the record. There is one token and no users, so the address is all that is known."""
    return f"web {request.remote}"


async def keys_in(request: web.Request) -> dict[str, Any]:
    """An empty body has none."""
    try:
        keys = json.loads(await request.read() or b"{}")
    except (ValueError, RecursionError) as error:
        raise web.HTTPBadRequest(text=f"the body is not JSON: {error}\n") from None
    if not isinstance(keys, dict):
        raise web.HTTPBadRequest(text="the body must be a JSON object\n")
    return keys


def number_in(request: web.Request, name: str) -> int | None:
    if (text := request.query.get(name)) is None:
        return None
    if not (text.isascii() and text.isdigit() and len(text) < 18):
        raise web.HTTPBadRequest(text=f"{name} must be a whole number\n")
    return int(text)


def bed_in(request: web.Request, ward: Ward) -> Bed:
    """With `?admission=`, what was meant for one patient cannot reach the next under that id."""
    if not (bed := ward.beds.get(request.match_info["id"])):
        raise web.HTTPNotFound(text="no patient on the ward has that id\n")
    if number_in(request, "admission") not in (None, bed.admission):
        raise web.HTTPConflict(text="another patient has that id now\n")
    return bed
