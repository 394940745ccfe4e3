"""AliveCor Kardia's .atc: blocks of a tag, a length, the data, and the sum of those bytes."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np

from beatline.sources.files.channels import Channel, open_channels, reading
from beatline.sources.request import Found, Request
from beatline.sources.source import Block, Source

_KIND = "Kardia"
_FIRST_BLOCK = 12  # bytes of the mark and the version
_BLOCK, _SUM = struct.Struct("<4sI"), struct.Struct("<I")
_FORMAT = struct.Struct("<BHH")  # the samples' coding, Hz, and nanovolts a count
_INT16 = 1
_DATE = 32  # bytes at the start of the info block
_LEADS = {
    b"ecg ": "I", b"ecg2": "II", b"ecg3": "III", b"ecg4": "aVR", b"ecg5": "aVL", b"ecg6": "aVF",
    b"ecg7": "V1", b"ecg8": "V2", b"ecg9": "V3", b"ecga": "V4", b"ecgb": "V5", b"ecgc": "V6",
}  # fmt: skip


def open_file(path: Path, request: Request) -> Source:
    with reading(request, _KIND):
        blocks = dict(_blocks(path.read_bytes()))
        if b"fmt " not in blocks:
            raise ValueError("it has no format block")
        coding, fs, nanovolts = _FORMAT.unpack_from(blocks[b"fmt "])
        if coding != _INT16 or not nanovolts:
            raise ValueError("its samples are not 16-bit numbers of a stated size")
    tags = [tag for tag in _LEADS if blocks.get(tag)]

    def read(lead: int) -> Iterator[Block]:
        yield np.frombuffer(blocks[tags[lead]], "<i2") * (nanovolts / 1e6)

    start = None
    with suppress(ValueError):
        start = datetime.fromisoformat(blocks.get(b"info", b"")[:_DATE].strip(b"\0").decode())
    channels = [Channel(_LEADS[tag], float(fs), "mV") for tag in tags]
    return open_channels(request, Found(_KIND, start=start), channels, read)


def _blocks(content: bytes) -> Iterator[tuple[bytes, bytes]]:
    position = _FIRST_BLOCK
    while position + _BLOCK.size <= len(content):
        tag, length = _BLOCK.unpack_from(content, position)
        end = position + _BLOCK.size + length
        if tag in _LEADS or tag == b"fmt ":  # damage to any other block costs no sample
            # The maker's own programs differ on whether a byte has a sign.
            sums = (int(np.frombuffer(content[position:end], kind).sum()) for kind in ("u1", "i1"))
            if content[end : end + _SUM.size] not in (_SUM.pack(s % 2**32) for s in sums):
                raise ValueError(f"its block {tag.decode()!r} fails its checksum")
        yield tag, content[position + _BLOCK.size : end]
        position = end + _SUM.size
