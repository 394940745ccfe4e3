"""Run a gateway with its monitor, until a signal stops it."""

import asyncio
import gc
import sqlite3
from contextlib import ExitStack
from pathlib import Path
from threading import Event
from typing import Any

from beatline.engine.plan import Plan
from beatline.errors import BeatlineError
from beatline.gateway.config import Config, is_loopback
from beatline.gateway.service import Gateway, load_kernels
from beatline.gateway.storage.schema import connect
from beatline.web.admissions import Admissions
from beatline.web.operations import Operations
from beatline.web.server import serving

from .console import notify
from .signals import Interruptible, on_stop
from .warm_up import warm_up

_YOUNG_OBJECTS = 50_000  # between collections; those of one turn are freed without one


def serve_gateway(path: Path, config: Config, plan: Plan, hangup: Event) -> None:
    _warn_of_plain_text(config)
    with ExitStack() as stack:
        database = connect(config.store.path, config.store.max_mb, stack)
        interrupt = Interruptible()
        with on_stop(interrupt.stop):
            if not list(interrupt.iterate(map(_warm_up, [plan]))):
                return
        try:
            asyncio.run(_serve(path, config, plan, database, hangup))
        except* sqlite3.Error as errors:
            cause = errors.exceptions[0]
            raise BeatlineError(f"the store {config.store.path} cannot be read: {cause}") from None


def _warm_up(plan: Plan) -> None:
    warm_up(plan)
    load_kernels()


async def _serve(
    path: Path, config: Config, plan: Plan, database: sqlite3.Connection, hangup: Event
) -> None:
    stop, loop = asyncio.Event(), asyncio.get_running_loop()

    def on_signal() -> None:
        loop.call_soon_threadsafe(stop.set)

    gateway = Gateway(path, config, plan, database, notify)
    operations = Operations(gateway)
    routes = operations.routes() + Admissions(gateway).routes()
    with on_stop(on_signal):
        async with serving(gateway.ward, config.web, operations.problems, routes) as url:
            notify(f"watching {len(gateway.ward.beds)} patient(s); the monitor is at {url}")
            gc.freeze()  # a full collection would otherwise hold everyone up for 100 ms
            gc.set_threshold(_YOUNG_OBJECTS)
            await gateway.run(stop, hangup)
    if lost := sum(change.event is not None for change in gateway.journal.held):
        raise BeatlineError(
            f"{lost} events are not in the history, as the store could not take them"
        )


def _warn_of_plain_text(config: Config) -> None:
    places: dict[str, tuple[Any, object]] = {"web": (config.web.host, config.web.tls)}
    for name in ("mqtt", "fhir", "hl7"):
        if remote := getattr(config, name):
            places[name] = remote.url.hostname, remote.tls
    if config.fhir and (url := config.fhir.token_url):
        places["fhir.token_url"] = url.hostname, url.scheme == "https"
    for name, (host, tls) in places.items():
        if not tls and not is_loopback(host):
            notify(f"warning: {name} has no TLS, so the network can read its data and its secrets")
