"""Folders of short records, and the text files in them that give an answer for each record."""

import os
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

from beatline.sources.files.annotations import Annotations
from beatline.sources.files.wfdb_record import open_record
from beatline.sources.source import Options, read_whole

from .records import Recording


def find_folder(name: str) -> Path | None:
    folders = [name, os.path.join(os.environ.get("BEATLINE_DATA") or "", name)]
    return next((Path(folder) for folder in folders if os.path.isdir(folder)), None)


def find_listing(name: str, file: str) -> Path | None:
    folder = find_folder(name)
    return folder / file if folder and os.path.isfile(folder / file) else None


def read_rows(listing: Path) -> Iterator[tuple[str, list[str]]]:
    """Each line's cells, after words that name the line in an error."""
    content = listing.read_bytes()
    text = content.decode("utf-16" if b"\0" in content[:4] else "utf-8-sig", errors="replace")
    for number, line in enumerate(text.splitlines(), 1):
        cells = [cell.strip().strip('"') for cell in re.split("[,;\t]", line.rstrip(",;\t "))]
        if any(cells):
            yield f"{listing}: line {number} is {line[:40]!r}", cells


def read_signal(record: Path, lead: str | None, units: str | None = None) -> Recording:
    """With no beats in its reference."""
    source = open_record(record, Options(lead=lead, units=units))
    return Recording(read_whole(source), source.fs, source.units, Annotations(source.fs, [], []))


def is_held_out(record: Path, one_in: int) -> bool:
    """It goes by the name alone, so a record keeps its side in any part of its database."""
    return zlib.crc32(record.name.encode()) % one_in == 0
