"""A device on a port, from its first byte to its stop command, through any unplugging."""

import time
from collections.abc import Sequence

import numpy as np

from beatline.sources.live import Arrival, Arrivals, live_source
from beatline.sources.request import Found, Request
from beatline.sources.source import Source

from .autodetect import Heard, Starter, bauds_to_try, listen
from .port import Port, Unplugged
from .protocols import load
from .protocols.protocol import Command

_RETRY = 0.1  # seconds between tries to open it again


def open_device(request: Request) -> Source:
    found: list[Found] = []
    arrivals = _arrivals(request, found)
    next(arrivals)  # from here on, closing it stops the device
    try:
        return live_source(request, found[0].starting_now(), arrivals, is_port=True)
    except BaseException:
        arrivals.close()
        raise


def _arrivals(request: Request, found: list[Found]) -> Arrivals:
    named = load(request.options.protocol) if request.options.protocol else None
    commands = named.start(request.options) if named else ()
    port = Port(request.name, bauds_to_try(request)[0], request.options.poll)
    try:
        heard = listen(port, request)
        found.append(heard.reader.found)
        if port.has_baud and request.options.baud is None:
            request.tell(f"{port.name} speaks {heard.protocol.name} at {port.baud} baud")
        yield Arrival(time.monotonic(), np.empty(0))
        yield Arrival(time.monotonic(), heard.reader.feed(heard.head))
        while True:
            yield from _until_unplugged(port, heard, commands)
            port.close()
            yield from _until_plugged(port, request)
    except Unplugged:
        request.notify(f"{port.name} closed")
    finally:
        if named and named.stop:
            port.write(named.stop)
        port.close()


def _until_unplugged(port: Port, heard: Heard, commands: Sequence[Command]) -> Arrivals:
    starter = Starter(port, commands)
    try:
        while True:
            data = port.read()
            arrival = Arrival(time.monotonic(), heard.reader.feed(data) if data else np.empty(0))
            starter.note(data, len(arrival.block) > 0)
            yield arrival
    except Unplugged:
        yield Arrival(time.monotonic(), heard.reader.finish())


def _until_plugged(port: Port, request: Request) -> Arrivals:
    patience = port.patience if request.options.reconnect is None else request.options.reconnect
    deadline = time.monotonic() + patience
    if patience:
        request.notify(f"{port.name} has gone; waiting for it to come back")
    while time.monotonic() < deadline:
        yield Arrival(time.monotonic(), np.empty(0), unplugged=True)
        time.sleep(_RETRY)
        if port.reopen():
            request.notify(f"{port.name} is back")
            return
    raise Unplugged
