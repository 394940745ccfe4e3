"""The device's end of a serial line: a pseudo-terminal, or TCP where there is none."""

import os
import select
import socket
import struct
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from threading import Event
from typing import Protocol

from beatline.errors import BeatlineError

_POLL = 0.02  # seconds between looks at the reader
_SETTLE = 0.2  # seconds; pyserial empties its input just after it opens a port
_READ_BYTES = 4096
_QUIET_POLLS = 3  # the kernel hands bytes over in pieces, so one empty look proves nothing


class Port(Protocol):
    """Every wait ends when the `stop` event given at construction is set."""

    @property
    def name(self) -> str:
        """What a reader opens."""

    def wait_for_reader(self) -> None: ...

    def send(self, data: bytes) -> bool:
        """Wait until the reader has room for `data`. False means that the reader has gone."""

    def receive(self) -> bytes:
        """What the reader has written, without waiting."""

    def unplug(self) -> None:
        """Let the reader take what was sent, then disappear."""

    def plug(self) -> None: ...


def open_port(
    stop: Event,
    link: Path | None = None,
    tcp: int | None = None,
    announce: Callable[[str], None] = lambda name: None,
) -> Port:
    """`announce` gets the name at each plugging in: as with USB, a terminal's may change."""
    if tcp is None and hasattr(os, "openpty"):
        return _Terminal(stop, link, announce)
    if link:
        raise BeatlineError("--link needs a pseudo-terminal, and this port is TCP")
    return _Socket(stop, tcp or 0, announce)


class _Terminal:
    def __init__(self, stop: Event, link: Path | None, announce: Callable[[str], None]) -> None:
        self._stop = stop
        self._announce = announce
        self._link = link
        self._master: int | None = None
        self.plug()

    @property
    def name(self) -> str:
        return str(self._link or self._device)

    def plug(self) -> None:
        import tty

        self._master, slave = os.openpty()
        self._device = os.ttyname(slave)
        tty.setraw(slave)
        os.close(slave)  # with no slave open, the master hangs up until a reader comes
        os.set_blocking(self._master, False)
        self._poll = select.poll()
        self._poll.register(self._master, select.POLLOUT)
        if self._link:
            self._make_link(self._link)
        self._announce(self.name)

    def _make_link(self, link: Path) -> None:
        # A killed replay leaves a link to nothing, or to the terminal that we have just been given.
        if link.is_symlink() and (not link.exists() or os.readlink(link) == self._device):
            link.unlink()
        try:
            link.symlink_to(self._device)
        except OSError as error:
            self.unplug()
            raise BeatlineError(f"cannot put a link at {link}: {error.strerror}") from error

    def _has_reader(self, wait: float = 0) -> bool:
        return not any(events & select.POLLHUP for _, events in self._poll.poll(wait * 1000))

    def wait_for_reader(self) -> None:
        while not self._has_reader() and not self._stop.wait(_POLL):
            pass
        self._stop.wait(_SETTLE)

    def send(self, data: bytes) -> bool:
        assert self._master is not None
        while data and not self._stop.is_set():
            if not self._has_reader(_POLL):
                return False
            with suppress(BlockingIOError):
                data = data[os.write(self._master, data) :]
        return True

    def receive(self) -> bytes:
        with suppress(OSError):
            return b"" if self._master is None else os.read(self._master, _READ_BYTES)
        return b""

    def unplug(self) -> None:
        if self._master is None:
            return
        quiet = 0
        while quiet < _QUIET_POLLS and self._has_reader() and not self._stop.wait(_POLL):
            quiet = 0 if self._unread() else quiet + 1
        if self._link and self._link.is_symlink() and os.readlink(self._link) == self._device:
            self._link.unlink()
        os.close(self._master)
        self._master = None

    def _unread(self) -> int:
        """Closing the master would throw these bytes away."""
        import fcntl
        import termios

        try:
            slave = os.open(self._device, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
        except OSError:  # the reader holds the port exclusively
            return 0
        try:
            return int(struct.unpack("i", fcntl.ioctl(slave, termios.FIONREAD, bytes(4)))[0])
        finally:
            os.close(slave)


class _Socket:
    def __init__(self, stop: Event, number: int, announce: Callable[[str], None]) -> None:
        self._stop = stop
        self._announce = announce
        self._number = number
        self._reader: socket.socket | None = None
        self.plug()

    @property
    def name(self) -> str:
        return f"socket://127.0.0.1:{self._number}"

    def plug(self) -> None:
        try:
            self._server = socket.create_server(("127.0.0.1", self._number))
        except OSError as error:
            cause = os.strerror(error.errno or 0)
            raise BeatlineError(f"cannot listen on TCP port {self._number}: {cause}") from error
        self._server.settimeout(_POLL)
        self._number = self._server.getsockname()[1]
        self._announce(self.name)

    def wait_for_reader(self) -> None:
        while not self._reader and not self._stop.is_set():
            with suppress(TimeoutError):
                self._reader, _ = self._server.accept()
                self._reader.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._reader.settimeout(_POLL)
                self._stop.wait(_SETTLE)

    def send(self, data: bytes) -> bool:
        while data and self._reader and not self._stop.is_set():
            try:
                data = data[self._reader.send(data) :]
            except TimeoutError:
                continue
            except OSError:
                self._drop_reader()
        return self._reader is not None

    def receive(self) -> bytes:
        with suppress(OSError):
            if self._reader and select.select([self._reader], [], [], 0)[0]:
                if data := self._reader.recv(_READ_BYTES):
                    return data
                self._drop_reader()
        return b""

    def unplug(self) -> None:
        self.receive()  # closing on unread bytes would reset the connection, and lose ours
        self._drop_reader()
        self._server.close()

    def _drop_reader(self) -> None:
        if self._reader:
            self._reader.close()
            self._reader = None
