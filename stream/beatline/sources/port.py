"""Bytes from a serial port or a pyserial URL."""

import errno
import os
import time
from collections.abc import Generator

import serial

from ..errors import BeatlineError
from .source import Notify

DEFAULT_BAUD = 115200
_POLL = 0.02  # seconds between reads: a few samples at a time cost far less than each alone
_READ_BYTES = 1 << 16
_BACKLOG_BYTES = 1024  # after a read this large there is probably more, so do not wait
_SILENCE = 5.0  # seconds without a first byte before the user is told


def port_chunks(url: str, baud: int, notify: Notify) -> Generator[bytes, None, None]:
    """Opens the port at the first read, so that nothing piles up while the detector loads."""
    with _open(url, baud) as port:
        warn_at: float | None = time.monotonic() + _SILENCE
        while True:
            try:
                # Never blocks: pyserial drops what a blocking read has gathered if the port closes.
                data = port.read(_READ_BYTES)
            except OSError:
                notify(f"{url} closed")
                return
            if data:
                warn_at = None
            elif warn_at and time.monotonic() > warn_at:
                notify(f"{url} is open but has sent nothing yet")
                warn_at = None
            yield data
            if len(data) < _BACKLOG_BYTES:
                time.sleep(_POLL)


def _open(url: str, baud: int) -> serial.Serial:
    try:
        return serial.serial_for_url(url, baudrate=baud, timeout=0)
    except (OSError, ValueError, OverflowError) as error:
        code = getattr(error, "errno", None)
        cause = os.strerror(code) if isinstance(code, int) else str(error)
        if code == errno.EACCES:
            cause += " (on Linux, join the group that owns it, usually dialout)"
        raise BeatlineError(f"cannot open the port {url}: {cause}") from error
