"""Find a port's baud and protocol by listening. Only a device that was named is sent commands."""

import time
from collections.abc import Sequence
from typing import NamedTuple

from beatline.sources.files.text.encoding import is_text
from beatline.sources.request import Request

from . import protocols
from .port import Port, Unplugged
from .protocols.protocol import Command, Protocol, Reader

_USUAL_BAUDS = 115200, 57600, 9600, 230400, 38400, 19200, 250000, 460800, 921600
_TRY_EVERY = 0.1  # seconds
_GARBAGE = 0.8, 1200  # seconds and bytes of it that show a wrong baud
_PATIENCE = 10.0  # seconds from the first byte, for a banner and a sketch's own delays
_PAUSE = 0.3  # seconds without a byte: what came before may have been a bootloader's
_SILENCE = 5.0  # seconds before the user is told
_FIRST_LISTEN = 0.6  # seconds, lest a command stop a device that is sending already
_ANSWER = 2.5  # seconds; opening the port resets an Arduino, which is deaf for about two
_ATTEMPTS = 2  # at each baud
_MOST_KEPT = 1 << 20  # bytes


class Heard(NamedTuple):
    protocol: Protocol
    reader: Reader
    head: bytes


def bauds_to_try(request: Request) -> list[int]:
    options = request.options
    own = protocols.load(options.protocol).bauds if options.protocol else ()
    return [options.baud] if options.baud else list(dict.fromkeys([*own, *_USUAL_BAUDS]))


class Starter:
    """Sends a device its start commands whenever it is silent. Feed it every read."""

    def __init__(self, port: Port, commands: Sequence[Command]) -> None:
        self.attempts = 0
        self._port, self._commands = port, commands
        self._due = time.monotonic() + _FIRST_LISTEN
        self._left: list[Command] = []
        self._awaited = self._answer = b""

    def note(self, data: bytes, has_samples: bool) -> None:
        now = time.monotonic()
        self._answer = self._answer[-len(self._awaited) :] + data
        if has_samples:
            self._due = now + _ANSWER
        elif self._commands and (now > self._due or (self._left and self._awaited in self._answer)):
            self.attempts += not self._left
            command, *self._left = self._left or self._commands
            self._port.write(command.text)
            self._awaited, self._answer, self._due = command.answer, b"", now + _ANSWER


def listen(port: Port, request: Request) -> Heard:
    named = request.options.protocol
    candidates = [protocols.load(name) for name in ([named] if named else protocols.NAMES)]
    bauds = bauds_to_try(request)[: None if port.has_baud else 1]
    sent = b""
    for tried, baud in enumerate(bauds, 1):
        try:
            port.set_baud(baud)
        except Unplugged:
            request.refuse(f"closed, or cannot be set to {baud} baud: add --baud B")
        heard = _listen_at_one_baud(port, request, candidates)
        if isinstance(heard, Heard):
            return heard
        sent = heard or sent
        if heard and is_text(heard[-_GARBAGE[1] :]):
            last = heard.decode(errors="replace").strip().splitlines()[-2:]
            remedy = "drop --protocol" if named else "have it print one number a line"
            request.refuse(f"sends text such as {''.join(last[:1])[:60]!r}, not samples: {remedy}")
        if not sent and tried >= len(candidates[0].bauds):
            request.refuse(f"does not answer as a {named}: is it switched on, and on this port?")
    what = f"are not {named}" if named else "fit no protocol"
    if not port.has_baud:
        request.refuse(f"sends bytes that {what}: check the device, and --protocol")
    remedy = "drop --baud to try the usual ones" if request.options.baud else "add --baud B"
    request.refuse(
        f"sends bytes that {what} at {', '.join(map(str, bauds))} baud: {remedy}, "
        f"or {'check' if named else 'add'} --protocol"
    )


def _listen_at_one_baud(port: Port, request: Request, candidates: list[Protocol]) -> Heard | bytes:
    """Or else the bytes that made no sense, which are none if a started device stays silent."""
    named = candidates[0] if request.options.protocol else None
    starter = Starter(port, named.start(request.options) if named else ())
    opened = first = burst = latest = tried = time.monotonic()
    head, burst_start, is_new, has_told = b"", 0, False, False
    while True:
        try:
            data = port.read()
        except Unplugged:
            return _recognise(head, request, candidates) or request.refuse(
                "closed before it sent enough of an ECG to tell its protocol"
            )
        now = time.monotonic()
        if data:
            if now - latest > _PAUSE or not head:
                burst, burst_start = now, len(head)
            first, latest, is_new = first if head else now, now, True
            head += data
        is_full = len(head) > _MOST_KEPT
        if is_new and (now - tried > _TRY_EVERY or is_full):
            tried, is_new = now, False
            if heard := _recognise(head, request, candidates):
                return heard
            is_long = now - burst > _GARBAGE[0] and len(head) - burst_start > _GARBAGE[1]
            if is_full or (is_long and not is_text(head[-_GARBAGE[1] :])):
                return head
            if now - first > _PATIENCE and len(head) - burst_start > _GARBAGE[1] // 8:
                return head
        starter.note(data, has_samples=bool(data) and not is_text(head[burst_start:]))
        if starter.attempts > _ATTEMPTS:
            return b""
        if now - max(opened, latest) > _SILENCE and not has_told and not starter.attempts:
            has_told = True
            request.notify(
                f"{port.name} is open but sends no samples yet. A Cyton, a Chords board or a "
                "BITalino waits to be started: add --protocol cyton, chords or bitalino"
            )


def _recognise(head: bytes, request: Request, candidates: list[Protocol]) -> Heard | None:
    for protocol in candidates:
        if reader := protocol.recognise(head, request):
            return Heard(protocol, reader, head)
    return None
