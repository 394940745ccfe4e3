"""Tell what kind of source a name is, and open it."""

import os
import re
import sys
from dataclasses import replace
from pathlib import Path

from .._settings import check_rate, check_units
from ..core.units import RATE
from ..errors import BeatlineError
from . import physionet
from .lines import read_lines, text_chunks
from .port import DEFAULT_BAUD, port_chunks
from .source import Blocks, Notify, Options, Source
from .wfdb_record import choose_lead, open_record

_PORT = re.compile(r"[a-z0-9]+://.*|(\\\\\.\\)?COM\d+", re.IGNORECASE)


def open_source(name: str, options: Options, notify: Notify) -> Source:
    if options.fs is not None:
        check_rate(options.fs)
    if options.units is not None:
        options = replace(options, units=check_units(options.units))

    if name == "-":
        stream = open(sys.stdin.fileno(), "rb", closefd=False)  # noqa: SIM115 - text_chunks closes it
        blocks = read_lines(text_chunks(stream), "standard input", notify)
        return _text_source("standard input", blocks, options, notify)
    path = Path(name)
    if _PORT.fullmatch(name) or path.is_char_device():
        baud = options.baud or DEFAULT_BAUD
        advice = f"Does the device send at {baud} baud? If not, add --baud."
        blocks = read_lines(port_chunks(name, baud, notify), name, notify, advice)
        return _text_source(name, blocks, options, notify)
    if record := physionet.local_record(name):
        return _record_source(record, options, notify)
    if path.is_dir():
        raise BeatlineError(f"{name} is a folder: name a record or a file in it")
    if path.exists():
        if options.fs is None:
            raise BeatlineError(f"{name} does not state its sampling rate: add --fs HZ")
        return _text_source(name, _file_blocks(path, notify), options, notify)
    if physionet.is_record_name(name) and not os.path.islink(name):
        return _record_source(physionet.find_record(name, notify), options, notify)
    raise BeatlineError(
        f"{name} does not exist: give a port, a file, a record like mitdb/208, or -"
    )


def _record_source(record: Path, options: Options, notify: Notify) -> Source:
    source = open_record(record, options)
    stated = open_record(record, replace(options, fs=None)).fs
    if source.fs != stated:
        notify(f"the record states {stated:g} Hz; using {source.fs:g} Hz as asked")
    return source


def _file_blocks(path: Path, notify: Notify) -> Blocks:
    try:
        yield from read_lines(text_chunks(path.open("rb")), str(path), notify)
    except OSError as error:
        raise BeatlineError(f"cannot read {path}: {error.strerror}") from error


def _text_source(name: str, blocks: Blocks, options: Options, notify: Notify) -> Source:
    choose_lead(["ECG"], options.lead, name)
    if options.fs is None:
        notify(f"taking {name} to be {RATE} Hz; if it is not, add --fs HZ")
    return Source(name, options.fs or RATE, options.units or "counts", blocks)
