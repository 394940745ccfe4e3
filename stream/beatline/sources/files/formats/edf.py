"""One signal of an EDF, EDF+ or BDF file. edfio is given a few data records at a time."""

import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, time
from pathlib import Path
from typing import Any, NamedTuple

import edfio
import numpy as np

from beatline.recording import Start
from beatline.sources.files.channels import Channel, missing, name_patient, open_channels, reading
from beatline.sources.request import Found, Request
from beatline.sources.source import Block, Source

_EDF, _BDF = b"0       ", b"\xffBIOSEMI"
_FIXED = 256  # bytes of the header, and as many again for each signal
_PATIENT, _RECORDING, _START = slice(8, 88), slice(88, 168), slice(168, 184)
_VARIANT, _RECORDS, _SIGNALS = slice(192, 197), slice(236, 244), slice(252, 256)
_LABEL, _BEFORE_LENGTHS, _LENGTH = 16, 216, 8  # bytes for each signal
_READ_BYTES = 1 << 22
_LARGEST_RECORD = 1 << 26  # bytes; the standard asks for a thousandth of that
_CLIPPING_YEAR = 85  # two digits from this one on are in the last century
_NO_DATE = 1, 1, _CLIPPING_YEAR
_ONSET = re.compile(rb"[-+]\d{1,12}(\.\d+)?(?=\x14)")


class _Shape(NamedTuple):
    header: bytes
    record_bytes: int
    onsets_at: int | None  # where each record has its time, if there may be breaks between them


def open_file(path: Path, request: Request) -> Source:
    with reading(request, "EDF or BDF"):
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
        channels = [
            Channel(s.label, float(s.sampling_frequency), s.physical_dimension) for s in edf.signals
        ]
        seconds = edf.data_record_duration
    if stated > records:
        request.notify(
            f"{request.name} is cut short: it has {records} of its {stated} data records"
        )
    records = min(records, stated) if stated > 0 else records

    def read(lead: int) -> Iterator[Block]:
        batch, expected = max(_READ_BYTES // shape.record_bytes, 1), None
        with path.open("rb") as file:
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
                    yield from missing(
                        0 if expected is None else onset - expected, channels[lead].fs
                    )
                    yield part
                    expected = onset + seconds

    kind = "BDF" if shape.header.startswith(_BDF) else "EDF"
    found = Found(kind, start=_start(shape.header), patient=_patient(shape.header))
    return open_channels(request, found, channels, read)


def _start(header: bytes) -> Start:
    """edfio refuses a field with any fault, and a date is not worth that."""
    with suppress(ValueError):
        day, month, year, *clock = (int(header[_START][at : at + 2]) for at in (0, 3, 6, 8, 11, 14))
        of_day = time(clock[0], clock[1], clock[2])
        if header[_RECORDING].startswith(b"Startdate X") or (day, month, year) == _NO_DATE:
            return of_day if any(clock) else None  # it has been made anonymous
        year += 1900 if year >= _CLIPPING_YEAR else 2000
        return datetime.combine(date(year, month, day), of_day)
    return None


def _patient(header: bytes) -> str | None:
    """EDF+ has a code, the sex, the birthday and the name. EDF has any text."""
    words = header[_PATIENT].decode("latin-1").split()
    if len(words) >= 4 and words[1] in ("F", "M", "X"):
        return name_patient(words[3].replace("_", " "), code=words[0])
    return name_patient(*words)


def _read_shape(path: Path) -> _Shape:
    with path.open("rb") as file:
        # Some recorders pad with NUL, and some write a version of their own.
        header = file.read(_FIXED).replace(b"\0", b" ")
        header = header if header.startswith(_BDF) else _EDF + header[len(_EDF) :]
        count = int(header[_SIGNALS])
        header += file.read(_FIXED * max(count, 0)).replace(b"\0", b" ")
    width, first = 3 if header.startswith(_BDF) else 2, _FIXED + _BEFORE_LENGTHS * count
    sizes = [width * int(header[first + _LENGTH * i :][:_LENGTH]) for i in range(count)]
    if not 0 < sum(sizes) <= _LARGEST_RECORD or min(sizes) < 0:
        raise ValueError(f"its header gives a data record {sum(sizes)} bytes")
    notes = [i for i in range(count) if b"DF Annotations" in header[_FIXED + _LABEL * i :][:_LABEL]]
    has_breaks = header[_VARIANT].endswith(b"+D") and notes
    return _Shape(header, sum(sizes), sum(sizes[: notes[0]]) if has_breaks else None)


def _parse(shape: _Shape, data: bytes) -> Any:
    """As a file of its own."""
    header = bytearray(shape.header)
    header[_RECORDS] = b"%-8d" % (len(data) // shape.record_bytes)
    read = edfio.read_bdf if shape.header.startswith(_BDF) else edfio.read_edf
    return read(bytes(header) + data, header_encoding="latin-1")


def _onsets(shape: _Shape, data: bytes) -> Iterator[float]:
    for start in range(shape.onsets_at or 0, len(data), shape.record_bytes):
        if not (match := _ONSET.match(data, start)):
            raise ValueError("a data record does not give its time")
        yield float(match[0])
