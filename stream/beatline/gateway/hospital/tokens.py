"""A FHIR server's bearer token: a fixed one, or one by OAuth 2 that is renewed in time."""

import asyncio
import base64
import json
import time
from collections import deque
from contextlib import suppress
from typing import Any
from urllib.parse import quote_plus, urlencode

from authlib.oauth2.rfc6749.parameters import prepare_token_request
from authlib.oauth2.rfc7523 import private_key_jwt_sign
from authlib.oauth2.rfc7523.client import ASSERTION_TYPE

from beatline.gateway.config import Fhir
from beatline.gateway.fields import reveal

from .lanes import NotNow
from .requests import Requests

_SMART_SCOPE = "system/Observation.write"
_ASSERTION_LASTS = 240  # seconds; SMART allows 300, and the two clocks may differ
_USUAL_LIFE = 300.0  # seconds, for a token that does not say
_RENEWED_AT = 0.75  # of its life
_REST = 1.0  # seconds between requests for a token, however many patients wait for one
_FORM = {"Content-Type": "application/x-www-form-urlencoded", "Accept": "application/json"}
_HIDDEN = 8  # tokens and assertions, the latest ones


class Tokens:
    def __init__(self, settings: Fhir, requests: Requests) -> None:
        self._settings, self._requests = settings, requests
        self._token, self._renew_at = reveal(settings.token_env), 0.0
        self._url = settings.token_url and settings.token_url.geturl()
        self._recent: deque[str] = deque(maxlen=_HIDDEN)
        self._asking, self._rest_until, self._got_at = asyncio.Lock(), 0.0, 0.0
        self._problem = ""  # of the last request, while it rests

    async def get(self) -> str:
        """It is empty if the server needs none."""
        async with self._asking:
            if self._settings.client_id and time.monotonic() >= self._renew_at:
                if time.monotonic() < self._rest_until:
                    raise NotNow(self._problem)
                try:
                    await self._renew()
                except NotNow as error:
                    self._problem = self.hidden_in(f"no token: {error}")
                    self._rest_until = time.monotonic() + _REST
                    raise NotNow(self._problem) from None
            return self._token

    def reject(self, token: str) -> None:
        """The server has refused it."""
        if token == self._token:
            self._renew_at = min(self._renew_at, self._got_at + _REST)

    def hidden_in(self, text: str) -> str:
        """A server may quote the request."""
        secrets = self._token, reveal(self._settings.client_secret_env), *self._recent
        for secret in filter(None, secrets):
            text = text.replace(secret, "[token]")
        return text

    async def _renew(self) -> None:
        self._url = url = self._url or await self._discover()
        start = time.monotonic()
        headers, form = self._request_for(url)
        answer = await self._ask("POST", url, headers, form)
        token = answer.get("access_token")
        if not (isinstance(token, str) and token and token.isascii() and token.isprintable()):
            raise NotNow(f"{url} gives no access_token")
        life = _USUAL_LIFE
        with suppress(TypeError, ValueError, KeyError):
            life = max(0, float(answer["expires_in"]))
        self._recent.append(token)
        self._token, self._got_at = token, start
        self._renew_at = start + _RENEWED_AT * life

    def _request_for(self, url: str) -> tuple[dict[str, str], str]:
        settings = self._settings
        if key := settings.private_key:
            assertion = private_key_jwt_sign(
                key.key,
                settings.client_id,
                url,
                key.algorithm,
                header={"typ": "JWT", "kid": settings.key_id},
                expires_in=_ASSERTION_LASTS,
            )
            proof = {"client_assertion_type": ASSERTION_TYPE, "client_assertion": assertion}
            scope = settings.scope or _SMART_SCOPE
            self._recent.append(assertion)
            return _FORM, prepare_token_request("client_credentials", urlencode(proof), scope=scope)
        form = prepare_token_request("client_credentials", scope=settings.scope)
        # RFC 6749 has both form-encoded. Authlib does that in some versions and not in others.
        names = map(quote_plus, (settings.client_id or "", reveal(settings.client_secret_env)))
        credentials = base64.b64encode(":".join(names).encode()).decode()
        self._recent.append(credentials)
        return _FORM | {"Authorization": f"Basic {credentials}"}, form

    async def _discover(self) -> str:
        url = f"{self._settings.url.geturl().rstrip('/')}/.well-known/smart-configuration"
        try:
            found = (await self._ask("GET", url, {"Accept": "application/json"})).get(
                "token_endpoint"
            )
        except NotNow as error:
            raise NotNow(f"{error}: set fhir.token_url") from None
        schemes = ("https://", f"{self._settings.url.scheme}://")
        if not (isinstance(found, str) and found.startswith(schemes)):
            raise NotNow(f"{url} names no safe token_endpoint: set fhir.token_url")
        return found

    async def _ask(
        self, method: str, url: str, headers: dict[str, str], form: str | None = None
    ) -> dict[str, Any]:
        answer, content = await self._requests.make(method, url, headers, form), None
        with suppress(ValueError, RecursionError):
            content = json.loads(answer.body)
        content = content if isinstance(content, dict) else {}
        if answer.status != 200:
            words = [str(content[key]) for key in ("error", "error_description") if key in content]
            raise NotNow(": ".join([f"{url} answers HTTP {answer.status}", *words]))
        return content
