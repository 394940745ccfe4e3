"""Tell what kind of source a name is, and open it."""

import os
import stat
import sys
from dataclasses import replace
from io import FileIO
from pathlib import Path

from beatline.engine.settings import check_choice, check_rate, check_units
from beatline.errors import BeatlineError

from .decimation import is_brought_down
from .devices import protocols
from .devices.device import open_device
from .devices.port import is_port
from .devices.strap import is_strap, open_strap
from .files import physionet
from .files.formats import marks
from .files.wfdb_record import open_wfdb
from .request import Request
from .source import Notify, Options, Source
from .streams import open_stream


def is_live(name: str) -> bool:
    """Whether samples will not wait for a reader."""
    return name == "-" or is_port(name) or _is_pipe(name)


def _is_pipe(name: str) -> bool:
    return os.path.exists(name) and stat.S_ISFIFO(os.stat(name).st_mode)


def check_options(options: Options) -> Options:
    """The same, with the units in their usual spelling."""
    if options.fs is not None and not is_brought_down(options.fs):
        check_rate(options.fs)
    if options.units is not None:
        options = replace(options, units=check_units(options.units))
    if options.protocol is not None:
        check_choice("the protocol", options.protocol, protocols.NAMES)
    return options


def open_source(
    name: str, options: Options, notify: Notify, inform: Notify | None = None
) -> Source:
    """A live source is listened to first, for a few seconds. None of that is lost."""
    options = check_options(options)
    request = Request("standard input" if name == "-" else name, options, notify, inform)

    if name == "-":
        return open_stream(FileIO(sys.stdin.fileno(), closefd=False), request, is_pipe=True)
    if is_strap(name):
        return open_strap(request)
    if is_port(name):
        return open_device(request)
    if options.protocol is None and (record := physionet.local_record(name)):
        return open_wfdb(record, request)
    if os.path.isdir(name):
        request.refuse("is a folder: name a record or a file in it")
    if os.path.exists(name):
        return _open_file(Path(name), request)
    if physionet.is_record_name(name) and not os.path.islink(name):
        return open_wfdb(physionet.find_record(name, notify), request)
    if name.startswith("/dev/"):
        request.refuse("does not exist: plug the device in, and see `beatline ports`")
    request.refuse("does not exist: give a port, a file, a record like mitdb/208, or -")


def _open_file(path: Path, request: Request) -> Source:
    try:
        if _is_pipe(str(path)):
            return open_stream(FileIO(path), request, is_pipe=True)
        with path.open("rb") as file:
            head = file.read(marks.HEAD) if request.options.protocol is None else b""
        if format := marks.recognise(head):
            return format.open(path, request)
        return open_stream(FileIO(path), request, is_pipe=False)
    except OSError as error:
        raise BeatlineError(f"cannot read {path}: {error.strerror}") from error
