"""A Polar H10 as a source, with its time line kept through lost packets and lost connections."""

import math
import time
from queue import Empty

import numpy as np

from beatline.errors import BeatlineError
from beatline.sources.leads import choose_lead
from beatline.sources.request import Found, Request
from beatline.sources.source import Blocks, Source, missing_samples

from .protocols import polar

SCHEME = "polar://"
_POLL = 0.25  # seconds
_LAG = 2.0  # seconds by which missing samples are told late, so that too many never are


def is_strap(name: str) -> bool:
    return name.lower().startswith(SCHEME)


def open_strap(request: Request) -> Source:
    options = request.options
    if options.protocol or options.baud:
        request.refuse("is reached by Bluetooth: drop --protocol and --baud")
    choose_lead(["ECG"], options.lead, request.name)
    blocks = _blocks(request)
    next(blocks)  # from here on, closing it stops the strap
    return request.source(Found("Polar H10", "ECG", polar.RATE, "uV").starting_now(), blocks)


def _blocks(request: Request) -> Blocks:
    """The first is empty, and comes when the strap has begun to send."""
    from .bluetooth import Connected, Link, Lost, Packet

    link, reader = Link(request.name[len(SCHEME) :].strip("/")), polar.Reader()
    patience = math.inf if request.options.reconnect is None else request.options.reconnect
    latest = gone = None  # when a packet last came, and when the connection was lost
    filled = 0
    request.tell("looking for a Polar H10")
    link.start()
    try:
        while True:
            try:
                message = link.messages.get(timeout=_POLL)
            except Empty:
                message = None
            now, lost, samples = time.monotonic(), 0, np.empty(0)
            if isinstance(message, BeatlineError):
                raise message
            if isinstance(message, Connected):
                request.tell(f"connected to {message.name}")
            elif isinstance(message, Lost) and gone is None:
                gone = now
                request.notify(f"{request.name} has gone" + "; waiting for it" * bool(patience))
            elif isinstance(message, Packet):
                lost, samples = reader.feed(message.content, message.arrival, gone is not None)
                if len(samples) and latest is None:
                    yield np.empty(0)
                latest, gone = (message.arrival, None) if len(samples) else (latest, gone)
            if latest is None:
                continue
            if gone is not None and link.messages.empty():
                if now - gone >= patience:
                    return
                lost = round((now - latest - _LAG) * polar.RATE)
            yield from missing_samples(lost - filled)
            filled = 0 if len(samples) else max(filled, lost)
            yield samples
    finally:
        link.close()
