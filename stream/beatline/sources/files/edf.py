"""One signal of an EDF, EDF+ or BDF file. edfio is given a few data records at a time."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from beatline.errors import BeatlineError
from beatline.sources.leads import as_units, choose_lead, is_other_signal
from beatline.sources.request import Found, Request
from beatline.sources.source import PIECE, Blocks, Source

_EDF, _BDF = b"0       ", b"\xffBIOSEMI"
_FIXED = 256  # bytes of the header, and as many again for each signal
_VARIANT, _RECORDS, _SIGNALS = slice(192, 197), slice(236, 244), slice(252, 256)
_LABEL, _BEFORE_LENGTHS, _LENGTH = 16, 216, 8  # bytes for each signal
_READ_BYTES = 1 << 22
_LARGEST_RECORD = 1 << 26  # bytes; the standard asks for a thousandth of that
_LONGEST_BREAK = 7 * 86400  # seconds
_ONSET = re.compile(rb"[-+]\d{1,12}(\.\d+)?(?=\x14)")


class _Shape(NamedTuple):
    header: bytes
    record_bytes: int
    onsets_at: int | None  # where each record has its time, if there may be breaks between them


def is_edf(head: bytes) -> bool:
    has_date = re.fullmatch(rb"(\d\d\D){2}\d\d", head[168:176]) or head[_SIGNALS].strip().isdigit()
    return head.startswith(_BDF) or (head.startswith(_EDF) and bool(has_date) and b"\n" not in head)


def open_edf(path: Path, request: Request) -> Source:
    with _reading(request):
        shape = _read_shape(path)
        size = path.stat().st_size - len(shape.header)
        records, stated = size // shape.record_bytes, int(shape.header[_RECORDS])
        with path.open("rb") as file:
            file.seek(len(shape.header))
            edf = _parse(shape, file.read(shape.record_bytes)) if records else None
        if edf is None or not edf.signals:
            request.refuse(
                "holds no signal" + (", only annotations" if edf else ": it is cut short")
            )
        names = [s.label or f"signal {index}" for index, s in enumerate(edf.signals)]
        lead = choose_lead(names, request.options.lead, request.name)
        signal, seconds = edf.signals[lead], edf.data_record_duration
        fs, units = float(signal.sampling_frequency), as_units(signal.physical_dimension)
    if request.options.lead is None and is_other_signal(names[lead]):
        request.refuse(f"has no ECG signal, only {', '.join(names)}: if one is, add --lead NAME")
    if stated > records:
        request.notify(
            f"{request.name} is cut short: it has {records} of its {stated} data records"
        )
    records = min(records, stated) if stated > 0 else records

    def blocks() -> Blocks:
        batch, expected = max(_READ_BYTES // shape.record_bytes, 1), None
        with _reading(request), path.open("rb") as file:
            file.seek(len(shape.header))
            for first in range(0, records, batch):
                data = file.read(min(batch, records - first) * shape.record_bytes)
                with warnings.catch_warnings(action="ignore"):
                    samples = np.array(_parse(shape, data).signals[lead].data, float)
                if shape.onsets_at is None:
                    yield samples
                    continue
                onsets = list(_onsets(shape, data))
                for onset, part in zip(onsets, np.split(samples, len(onsets)), strict=True):
                    yield from _missing(0 if expected is None else onset - expected, fs)
                    yield part
                    expected = onset + seconds

    kind = "BDF" if shape.header.startswith(_BDF) else "EDF"
    return request.source(Found(kind, names[lead], fs, units, others=len(names) - 1), blocks())


def _read_shape(path: Path) -> _Shape:
    with path.open("rb") as file:
        header = file.read(_FIXED)
        count = int(header[_SIGNALS])
        header += file.read(_FIXED * max(count, 0))
    width, first = 3 if header.startswith(_BDF) else 2, _FIXED + _BEFORE_LENGTHS * count
    sizes = [width * int(header[first + _LENGTH * i :][:_LENGTH]) for i in range(count)]
    if not 0 < sum(sizes) <= _LARGEST_RECORD or min(sizes) < 0:
        raise ValueError(f"its header gives a data record {sum(sizes)} bytes")
    notes = [i for i in range(count) if b"DF Annotations" in header[_FIXED + _LABEL * i :][:_LABEL]]
    has_breaks = header[_VARIANT].endswith(b"+D") and notes
    return _Shape(header, sum(sizes), sum(sizes[: notes[0]]) if has_breaks else None)


def _parse(shape: _Shape, data: bytes) -> Any:
    """As a file of its own."""
    import edfio

    header = bytearray(shape.header)
    header[_RECORDS] = b"%-8d" % (len(data) // shape.record_bytes)
    read = edfio.read_bdf if shape.header.startswith(_BDF) else edfio.read_edf
    return read(bytes(header) + data, header_encoding="latin-1")


def _onsets(shape: _Shape, data: bytes) -> Iterator[float]:
    for start in range(shape.onsets_at or 0, len(data), shape.record_bytes):
        if not (match := _ONSET.match(data, start)):
            raise ValueError("a data record does not give its time")
        yield float(match[0])


def _missing(seconds: float, fs: float) -> Blocks:
    if seconds > _LONGEST_BREAK:
        raise ValueError(f"it has a break of {seconds / 86400:.0f} days")
    for left in range(round(seconds * fs), 0, -PIECE):
        yield np.full(min(left, PIECE), np.nan)


@contextmanager
def _reading(request: Request) -> Iterator[None]:
    try:
        yield
    except (BeatlineError, OSError):
        raise
    except Exception as error:  # edfio reports damage with whatever its parser trips on
        raise BeatlineError(f"{request.name} is a damaged EDF or BDF file: {error}") from error
