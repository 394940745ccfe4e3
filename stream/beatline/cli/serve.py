"""Run a gateway with its monitor, until a signal stops it."""

import asyncio
import gc
import sqlite3
from contextlib import ExitStack

from beatline.engine.plan import Plan
from beatline.errors import BeatlineError
from beatline.gateway.config import Config, is_loopback
from beatline.gateway.schema import connect
from beatline.gateway.service import Gateway
from beatline.web.operations import Operations
from beatline.web.server import serving

from .console import notify
from .signals import Interruptible, on_stop
from .warm_up import warm_up

_YOUNG_OBJECTS = 50_000  # between collections; those of one turn are freed without one


def serve_gateway(config: Config, plan: Plan) -> None:
    _warn_of_plain_text(config)
    with ExitStack() as stack:
        database = connect(config.store.path, config.store.max_mb, stack)
        interrupt = Interruptible()
        with on_stop(interrupt.stop):
            if not list(interrupt.iterate(map(warm_up, [plan]))):
                return
        try:
            asyncio.run(_serve(config, plan, database))
        except* sqlite3.Error as errors:
            cause = errors.exceptions[0]
            raise BeatlineError(f"the store {config.store.path} cannot be read: {cause}") from None


async def _serve(config: Config, plan: Plan, database: sqlite3.Connection) -> None:
    stop, loop = asyncio.Event(), asyncio.get_running_loop()

    def on_signal() -> None:
        loop.call_soon_threadsafe(stop.set)

    gateway = Gateway(config, plan, database, notify)
    operations = Operations(gateway)
    with on_stop(on_signal):
        async with serving(
            gateway.ward, config.web, operations.problems, operations.routes()
        ) as url:
            notify(f"watching {len(config.patient)} patient(s); the monitor is at {url}")
            gc.freeze()  # a full collection would otherwise hold everyone up for 100 ms
            gc.set_threshold(_YOUNG_OBJECTS)
            await gateway.run(stop)
    if lost := len(gateway.journal.held):
        raise BeatlineError(f"{lost} events are lost, as the store could not take them")


def _warn_of_plain_text(config: Config) -> None:
    places = {"web": (config.web.host, config.web.tls)}
    for name in ("mqtt", "fhir", "hl7"):
        if remote := getattr(config, name):
            places[name] = remote.url.hostname, remote.tls
    for name, (host, tls) in places.items():
        if not tls and not is_loopback(host):
            notify(f"warning: {name} has no TLS, so the network can read its data and its secrets")
