"""Tell what kind of source a name is, and open it."""

import os
import stat
import sys
from dataclasses import replace
from io import FileIO
from pathlib import Path

from beatline.engine.settings import check_choice, check_rate, check_units
from beatline.errors import BeatlineError

from .devices import protocols
from .devices.device import open_device
from .devices.port import is_port
from .files import edf, numpy_file, physionet
from .files.wfdb_record import open_record
from .request import Found, Request
from .source import Notify, Options, Source
from .streams import open_stream

_MARK_BYTES = 256  # that tell a file's format


def is_live(name: str) -> bool:
    """Whether samples will not wait for a reader."""
    return name == "-" or is_port(name) or _is_pipe(name)


def _is_pipe(name: str) -> bool:
    return os.path.exists(name) and stat.S_ISFIFO(os.stat(name).st_mode)


def open_source(name: str, options: Options, notify: Notify) -> Source:
    """A live source is listened to first, for a few seconds. None of that is lost."""
    if options.fs is not None:
        check_rate(options.fs)
    if options.units is not None:
        options = replace(options, units=check_units(options.units))
    if options.protocol is not None:
        check_choice("the protocol", options.protocol, protocols.NAMES)
    request = Request("standard input" if name == "-" else name, options, notify)

    if name == "-":
        return open_stream(FileIO(sys.stdin.fileno(), closefd=False), request, is_pipe=True)
    if is_port(name):
        return open_device(request)
    if options.protocol is None and (record := physionet.local_record(name)):
        return _open_wfdb(record, request)
    if os.path.isdir(name):
        request.refuse("is a folder: name a record or a file in it")
    if os.path.exists(name):
        return _open_file(Path(name), request)
    if physionet.is_record_name(name) and not os.path.islink(name):
        return _open_wfdb(physionet.find_record(name, notify), request)
    if name.startswith("/dev/"):
        request.refuse("does not exist: plug the device in, and see `beatline ports`")
    request.refuse("does not exist: give a port, a file, a record like mitdb/208, or -")


def _open_wfdb(record: Path, request: Request) -> Source:
    stated = open_record(record, replace(request.options, fs=None))
    return request.source(Found("WFDB", stated.lead, stated.fs, stated.units), stated.blocks)


def _open_file(path: Path, request: Request) -> Source:
    try:
        if _is_pipe(str(path)):
            return open_stream(FileIO(path), request, is_pipe=True)
        with path.open("rb") as file:
            head = file.read(_MARK_BYTES) if request.options.protocol is None else b""
        if edf.is_edf(head):
            return edf.open_edf(path, request)
        if numpy_file.is_numpy(head):
            return numpy_file.open_numpy(path, request)
        return open_stream(FileIO(path), request, is_pipe=False)
    except OSError as error:
        raise BeatlineError(f"cannot read {path}: {error.strerror}") from error
