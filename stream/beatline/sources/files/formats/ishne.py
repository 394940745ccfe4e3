"""ISHNE's Holter format: a fixed header, and then a 16-bit sample of each lead in turn."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np

from beatline.sources.files.channels import Channel, name_patient, open_channels, reading
from beatline.sources.request import Found, Request
from beatline.sources.source import PIECE, Block, Source

_KIND = "ISHNE"
_HEADER = np.dtype(
    [
        ("mark_and_checksum", "V10"),
        ("comment_bytes", "<i4"),
        ("samples", "<i4"),
        ("comment_at", "<i4"),
        ("samples_at", "<i4"),
        ("version", "<i2"),
        ("given_name", "S40"),
        ("name", "S40"),
        ("code", "S20"),
        ("sex_race_and_birth", "V10"),
        ("day_month_year", "<i2", 3),
        ("file_date", "V6"),
        ("time", "<i2", 3),
        ("leads", "<i2"),
        ("lead_codes", "<i2", 12),
        ("qualities", "V24"),
        ("nanovolts", "<i2", 12),
        ("pacemaker_and_recorder", "V42"),
        ("fs", "<u2"),
    ]
)
_LEADS = dict(enumerate("X Y Z I II III aVR aVL aVF V1 V2 V3 V4 V5 V6 ES AS AI".split(), 2))  # noqa: SIM905
_LEAD_FAULT = -(2**15)


def open_file(path: Path, request: Request) -> Source:
    with reading(request, _KIND):
        with path.open("rb") as file:
            header = np.frombuffer(file.read(_HEADER.itemsize), _HEADER, 1)[0]
        leads, first, stated = (int(header[key]) for key in ("leads", "samples_at", "samples"))
        if not 0 < leads <= len(header["lead_codes"]) or first < _HEADER.itemsize:
            raise ValueError(f"its header gives {leads} leads, from byte {first} on")
        length = max(path.stat().st_size - first, 0) // (2 * leads)
    # Some recorders count the samples of all leads together.
    if length < stated != length * leads:
        request.notify(f"{request.name} is cut short: it has {length} of its {stated} samples")
    length = min(length, stated) if stated > 0 else length
    steps = header["nanovolts"][:leads].tolist()

    def read(lead: int) -> Iterator[Block]:
        with path.open("rb") as file:
            file.seek(first)
            for left in range(length, 0, -PIECE):
                counts = np.frombuffer(file.read(2 * leads * min(left, PIECE)), "<i2")[lead::leads]
                scale = steps[lead] / 1e6 if steps[lead] > 0 else 1
                yield np.where(counts == _LEAD_FAULT, np.nan, counts * scale)

    channels = [
        Channel(_LEADS.get(code, f"lead {index + 1}"), float(header["fs"]), "mV" * (step > 0))
        for index, (code, step) in enumerate(
            zip(header["lead_codes"].tolist(), steps, strict=False)
        )
    ]
    *name, code = (
        header[key].partition(b"\0")[0].decode("latin-1") for key in ("given_name", "name", "code")
    )
    found = Found(_KIND, patient=name_patient(*name, code=code), start=_start(header))
    return open_channels(request, found, channels, read, are_labels=False)


def _start(header: np.void) -> datetime | None:
    (day, month, year), (hour, minute, second) = header["day_month_year"], header["time"]
    with suppress(ValueError):
        return datetime(year, month, day, hour, minute, second)
    return None
