"""An Excel sheet, through openpyxl. Its rows are read as the text that they would be saved as."""

import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import date, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from beatline.errors import BeatlineError
from beatline.extras import import_extra
from beatline.sources.files.channels import reading
from beatline.sources.files.columns import HEAD_ROWS
from beatline.sources.files.text.reader import TextReader
from beatline.sources.leads import MOST_CHANNELS, is_ecg_name
from beatline.sources.request import Request
from beatline.sources.source import Blocks, Source

_KIND = "Excel"
_MOST_SHEETS = 32  # that are looked at


def open_file(path: Path, request: Request) -> Source:
    openpyxl = import_extra("formats", "openpyxl", request.name)
    # A number in a cell has no notation, so its point must not be taken for a thousands mark.
    options = replace(request.options, decimal=request.options.decimal or ".")
    with reading(request, _KIND), ExitStack() as files, warnings.catch_warnings(action="ignore"):
        file = files.enter_context(path.open("rb"))  # by its path, openpyxl would mind the name
        book = files.enter_context(closing(openpyxl.load_workbook(file, True, data_only=True)))
        sheet, reader = _find_sheet(book.worksheets, replace(request, options=options))
        kept = files.pop_all()

    def blocks() -> Blocks:
        with reading(request, _KIND), kept:
            yield from map(reader.feed, _as_text(sheet))
            yield reader.finish()

    return request.source(replace(reader.found, kind=f"Excel sheet {sheet.title!r}"), blocks())


def _find_sheet(sheets: list[Any], request: Request) -> tuple[Any, TextReader]:
    """The first with a column called an ECG, or else the longest that can be read."""
    readable, refusals = [], []
    for sheet in sheets[:_MOST_SHEETS]:
        sheet.reset_dimensions()  # some programs state them wrongly
        head = next(_as_text(sheet), b"")
        try:
            reader = TextReader(head, request)
        except BeatlineError as error:
            refusals.append((len(head), str(error)))
        else:
            lines = head.count(b"\n")
            is_named = reader.has_names and is_ecg_name(reader.found.lead)
            readable.append(((is_named, lines), sheet, reader))
    if not readable:
        raise BeatlineError(max(refusals)[1] if refusals else f"{request.name} holds no sheet")
    return max(readable, key=lambda found: found[0])[1:]


def _as_text(sheet: Any) -> Iterator[bytes]:
    rows = sheet.iter_rows(values_only=True)
    while batch := list(islice(rows, HEAD_ROWS)):
        width = min(max(map(len, batch)), MOST_CHANNELS)  # a row ends with its last value
        lines = ("\t".join([*map(_spell, row), *[""] * (width - len(row))]) for row in batch)
        yield "".join(f"{line}\n" for line in lines).encode(errors="replace")


def _spell(cell: object) -> str:
    if isinstance(cell, timedelta):
        return str(cell.total_seconds())
    if isinstance(cell, date | time):
        return cell.isoformat()
    return "" if cell is None else re.sub(r"[\t\r\n]", " ", str(cell))
