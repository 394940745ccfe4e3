"""The monitor's routes."""

import logging
import os
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from contextlib import asynccontextmanager
from importlib.resources import files
from urllib.parse import parse_qs

from aiohttp import WSCloseCode, web
from aiohttp.http_exceptions import HttpProcessingError

from beatline.errors import BeatlineError
from beatline.gateway.config import Web
from beatline.gateway.ward import Ward

from .bedside import Bedside
from .guard import HEADERS, Guard
from .live import LARGEST_MESSAGE, Live
from .views import schema_script

_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
}
_OPEN = "/login", "/static/monitor.css", "/static/icon.svg"  # the sign-in page needs these
_GOODBYE = 0.5  # seconds for open requests when it stops

_Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


@asynccontextmanager
async def serving(
    ward: Ward,
    settings: Web,
    problems: Callable[[], list[str]] = list,
    more: Iterable[web.RouteDef] = (),
) -> AsyncIterator[str]:
    """Give the address of the page."""
    # Its complaints about a malformed request quote the request, which may hold the token.
    logging.getLogger("aiohttp.server").addFilter(_is_our_fault)
    monitor = _Monitor(ward, Guard(settings), Live(ward, problems))
    runner = web.AppRunner(monitor.application(more), access_log=None, shutdown_timeout=_GOODBYE)
    await runner.setup()
    try:
        try:
            await web.TCPSite(
                runner, settings.host, settings.port, ssl_context=settings.tls
            ).start()
        except (OSError, ValueError) as error:
            code = getattr(error, "errno", None) or 0
            cause = os.strerror(code) if code > 0 else "there is no such host"
            raise BeatlineError(
                f"the monitor cannot listen on {settings.host} port {settings.port}: {cause}"
            ) from error
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        yield f"{'https' if settings.tls else 'http'}://{host}:{runner.addresses[0][1]}/"
    finally:
        await runner.cleanup()


class _Monitor:
    def __init__(self, ward: Ward, guard: Guard, live: Live) -> None:
        self._ward, self._guard, self._live = ward, guard, live
        folder = files(__package__) / "static"
        self._files = {file.name: file.read_bytes() for file in folder.iterdir()}
        self._files["schema.js"] = schema_script().encode()

    def application(self, more: Iterable[web.RouteDef]) -> web.Application:
        app = web.Application(middlewares=[self._check], client_max_size=LARGEST_MESSAGE)
        app.add_routes(
            [
                web.get("/", self._static),
                web.get("/static/{name}", self._static),
                web.post("/login", self._log_in),
                web.get("/live", self._live.serve),
                *Bedside(self._ward, self._live.refresh).routes(),
                *more,
            ]
        )
        app.on_response_prepare.append(_add_headers)
        app.on_shutdown.append(self._close_viewers)
        return app

    @web.middleware
    async def _check(self, request: web.Request, handler: _Handler) -> web.StreamResponse:
        self._guard.check_place(request)
        if request.path in _OPEN or self._guard.admits(request):
            return await handler(request)
        if request.path == "/":
            return self._file("login.html", status=401)
        raise web.HTTPUnauthorized(
            text="this needs the token\n", headers={"WWW-Authenticate": "Bearer"}
        )

    def _file(self, name: str, status: int = 200) -> web.Response:
        kind = _TYPES[os.path.splitext(name)[1]]
        return web.Response(
            body=self._files[name], status=status, content_type=kind, charset="utf-8"
        )

    async def _static(self, request: web.Request) -> web.Response:
        name = request.match_info.get("name", "index.html")
        if name not in self._files:
            raise web.HTTPNotFound
        return self._file(name)

    async def _log_in(self, request: web.Request) -> web.Response:
        form = parse_qs((await request.read()).decode(errors="replace"))
        is_right = self._guard.is_token(form.get("token", [""])[0])
        response = web.Response(status=303, headers={"Location": "./" if is_right else "./#wrong"})
        if is_right:
            self._guard.remember(response)
        return response

    async def _close_viewers(self, _: web.Application) -> None:
        for viewer in list(self._live.viewers):
            await viewer.close(code=WSCloseCode.GOING_AWAY, drain=False)


def _is_our_fault(record: logging.LogRecord) -> bool:
    error = record.exc_info and record.exc_info[1]
    return not isinstance(error, HttpProcessingError | web.RequestPayloadError | ConnectionError)


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)
