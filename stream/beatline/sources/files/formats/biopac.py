"""Biopac's AcqKnowledge files, through bioread. A compressed channel is read whole."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from beatline.extras import import_extra
from beatline.sources.files.channels import Channel, open_channels, reading
from beatline.sources.request import Found, Request
from beatline.sources.source import Block, Source

_KIND = "Biopac"


def open_file(path: Path, request: Request) -> Source:
    bioread = import_extra("formats", "bioread", request.name)
    with reading(request, _KIND), _quiet(), path.open("rb") as file:
        if (header := bioread.read_headers(file)) is None:
            raise ValueError("its headers are not whole")
        channels = [Channel(c.name, c.samples_per_second, c.units) for c in header.channels]
        # A segment's marker has the time at which it was recorded, and an edit may have cut it.
        starts = [m for m in header.event_markers or () if m.type_code == "apnd"]
        start = next((m.date_created_utc for m in starts if m.sample_index == 0), None)

    def read(lead: int) -> Iterator[Block]:
        with path.open("rb") as file:
            if header.is_compressed:
                with _quiet():
                    whole = bioread.read(file, [lead]).channels[lead].data
                yield np.asarray(whole, float)
                return
            with _quiet():
                reader = bioread.reader_for_streaming(file)
            scale, offset = header.channels[lead].raw_scale_factor, header.channels[lead].raw_offset
            for buffers in reader.stream([lead]):
                yield buffers[lead].buffer.astype(float) * scale + offset

    return open_channels(request, Found(_KIND, start=start), channels, read)


@contextmanager
def _quiet() -> Iterator[None]:
    """bioread prints what it makes of a file's journal, which we do not read."""
    logger = logging.getLogger("bioread")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled
