"""Who may talk to the server: its Host, its Origin, and the token."""

import hashlib
import hmac
import ipaddress
from urllib.parse import urlsplit

from aiohttp import web

from beatline.gateway.config import Web, is_loopback
from beatline.gateway.fields import reveal

HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; base-uri 'none'; "
    "form-action 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guard:
    def __init__(self, settings: Web) -> None:
        self._settings = settings
        self._token = reveal(settings.token_env).encode()
        self._names = {name.lower() for name in (*settings.names, settings.host)}
        # The browser keeps this in place of the token, and it outlasts a restart of the gateway.
        self._pass = hmac.new(self._token, b"beatline monitor", hashlib.sha256).hexdigest()
        self._cookie = f"beatline-{settings.port}"  # ports share their host's cookies

    def check_place(self, request: web.Request) -> None:
        """Another site's page must not reach us, not even by pointing its name at our address."""
        authority = request.headers.get("Host", "").lower()
        if not self._is_ours(authority):
            raise web.HTTPForbidden(text="this Host is not ours: add it to web.names\n")
        origin = request.headers.get("Origin")
        if origin is not None and origin.lower() not in (
            f"http://{authority}",
            f"https://{authority}",
        ):
            raise web.HTTPForbidden(text="requests from another site are refused\n")

    def admits(self, request: web.Request) -> bool:
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        return (
            not self._token
            or (scheme.lower() == "bearer" and self.is_token(token))
            or _same(request.cookies.get(self._cookie, ""), self._pass.encode())
        )

    def is_token(self, text: str) -> bool:
        return _same(text.strip(), self._token)

    def remember(self, response: web.StreamResponse) -> None:
        secure = self._settings.tls is not None
        response.set_cookie(
            self._cookie, self._pass, httponly=True, samesite="Strict", secure=secure
        )

    def _is_ours(self, authority: str) -> bool:
        try:
            host = urlsplit(f"//{authority}").hostname or ""
            if "@" not in authority and (host in self._names or is_loopback(host)):
                return True
            ipaddress.ip_address(host)
        except ValueError:
            return False
        return not is_loopback(self._settings.host)  # no one can point an address elsewhere


def _same(text: str, secret: bytes) -> bool:
    return hmac.compare_digest(text.encode(errors="replace"), secret)
