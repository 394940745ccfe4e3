"""A serial port or a pyserial URL, and what to do when it will not open."""

import errno
import math
import os
import re
import stat
import time
from contextlib import suppress
from typing import NamedTuple

import serial

from beatline.errors import BeatlineError

_URL = re.compile(r"[a-z0-9]+://.*|(\\\\\.\\)?COM\d+", re.IGNORECASE)
_LOOPBACK = re.compile(r"\w+://(127\.|localhost\b|\[::1\])")
_PSEUDO_TERMINAL = re.compile(r"/dev/(pts/|ttys)\d+")
_POLL = 0.04  # seconds between reads, a tick of the core: waking up costs more than the work
_READ_BYTES = 1 << 16
_BACKLOG_BYTES = 1024  # after a read this large there is probably more, so do not wait
_WRITE_TIMEOUT = 1.0  # seconds
_PROGRAM_PATIENCE = 15.0  # seconds: a program that serves a port has more likely ended
_GOODBYE = 2.0  # seconds: long enough for the detector to say that there is no signal
_BUSY = "another program has it open: close that, such as the Arduino IDE's Serial Monitor"
_REMEDIES = {
    errno.EBUSY: _BUSY,
    errno.EAGAIN: _BUSY,
    errno.EACCES: "no permission: join the group that owns it, usually with "
    "`sudo usermod -aG dialout $USER`, and log in again",
    errno.ENOENT: "it does not exist: `beatline ports` lists those that do",
}


class Unplugged(Exception):
    """The port has closed."""


class Listed(NamedTuple):
    port: str
    description: str
    usb_id: str


def list_ports() -> list[Listed]:
    from serial.tools.list_ports import comports

    return [
        Listed(p.device, p.description, "" if p.vid is None else f"{p.vid:04x}:{p.pid:04x}")
        for p in sorted(comports())
    ]


def is_port(name: str) -> bool:
    with suppress(OSError, ValueError):
        return bool(_URL.fullmatch(name)) or stat.S_ISCHR(os.stat(name).st_mode)
    return False


class Port:
    def __init__(self, name: str, baud: int, poll: float | None = None) -> None:
        self.name, self.baud, self._poll = name, baud, poll or _POLL
        self.has_baud = not name.lower().startswith("socket://")
        self._is_telnet = name.lower().startswith("rfc2217://")
        is_pseudo = _PSEUDO_TERMINAL.fullmatch
        # Once such a terminal has closed, its name may be given to anyone's.
        self._may_return = not is_pseudo(name)
        is_program = is_pseudo(os.path.realpath(name)) or _LOOPBACK.match(name)
        patience = _PROGRAM_PATIENCE if is_program else math.inf
        self.patience = patience if self._may_return else _GOODBYE
        self._is_behind = True
        try:
            self._serial = self._open()
        except Exception as error:  # each kind of URL fails in its own way
            raise BeatlineError(f"cannot open the port {name}: {_cause(error)}") from error

    def _open(self) -> serial.Serial:
        if self._is_telnet:  # it takes no write timeout, and reads one byte if it may not wait
            return serial.serial_for_url(self.name, self.baud, timeout=self._poll)
        return serial.serial_for_url(
            self.name, self.baud, timeout=0, write_timeout=_WRITE_TIMEOUT, exclusive=True
        )

    def reopen(self) -> bool:
        with suppress(Exception):
            if self._may_return:
                self._serial = self._open()
                return True
        return False

    def set_baud(self, baud: int) -> None:
        """Without closing it, which would reset an Arduino again."""
        if baud != self.baud:
            self.baud = baud
            try:
                self._serial.baudrate = baud
                self._serial.reset_input_buffer()
            except Exception as error:  # termios has an error type of its own
                raise Unplugged from error

    def read(self) -> bytes:
        if not (self._is_behind or self._is_telnet):
            time.sleep(self._poll)
        try:
            # Never blocks: pyserial drops what a blocking read has gathered if the port closes.
            data: bytes = self._serial.read(_READ_BYTES)
        except OSError as error:
            raise Unplugged from error
        self._is_behind = len(data) >= _BACKLOG_BYTES
        return data

    def write(self, data: bytes) -> None:
        with suppress(OSError):  # the next read tells
            self._serial.write(data)

    def close(self) -> None:
        with suppress(OSError):
            self._serial.close()


def _cause(error: Exception) -> str:
    code = getattr(error, "errno", None)
    if isinstance(code, int):
        return _REMEDIES.get(code) or os.strerror(code)
    # On Windows, pyserial gives only text, and a busy port is a denied one.
    return _BUSY if "PermissionError" in str(error) else str(error)
