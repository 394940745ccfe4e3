"""The `ascii` wire protocol: one number a line, and `!` while a lead is off."""

import math
import re
from typing import NamedTuple

import numpy as np

from ..events import LEAD_OFF
from .source import Block

LONGEST_LINE = 1024  # bytes; what follows on a longer line is dropped, so memory stays bounded
_LEAD_OFF = b"!"
_NO_READING = {b"nan", b"na", b"n/a"}
_NUMBER = re.compile(rb"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity)", re.IGNORECASE)
_LINE_END = re.compile(rb"\r\n?|\n")
_SEPARATORS = b",;"  # which spreadsheets and sketches leave at the end of a line
_PADDING = b' \t"\x00'


class BadLine(NamedTuple):
    number: int
    text: str


def encode(samples: Block) -> bytes:
    return b"".join(_text(value) + b"\r\n" for value in samples.tolist())


def _text(value: float) -> bytes:
    if math.isfinite(value):
        return b"%d" % round(value)
    return b"nan" if math.isnan(value) else _LEAD_OFF


class Decoder:
    """Bytes in, samples out, however the bytes are split.

    Text before the first number is a title or a banner, and takes no time. After it, a line that
    is not a number is a missing sample. Empty lines are passed over.
    """

    def __init__(self) -> None:
        self.readings = 0
        self.titles = 0
        self.damaged = 0
        self.last_bad: BadLine | None = None
        self._lines = 0
        self._unfinished = b""
        self._after_return = False

    @property
    def overlong(self) -> bool:
        return len(self._unfinished) > LONGEST_LINE

    def feed(self, data: bytes) -> Block:
        if data:
            split_line_end = self._after_return and data.startswith(b"\n")
            self._after_return = data.endswith(b"\r")
            data = data[split_line_end:]
        *lines, rest = _LINE_END.split(self._unfinished + data)
        self._unfinished = rest[: LONGEST_LINE + 1]
        values = (self._read(line) for line in lines)
        return np.array([value for value in values if value is not None], dtype=np.float64)

    def finish(self) -> Block:
        """The last line, if it had no line end."""
        return self.feed(b"\r")

    def _read(self, line: bytes) -> float | None:
        self._lines += 1
        text = line[: LONGEST_LINE + 1].strip(_PADDING).rstrip(_SEPARATORS + _PADDING)
        if len(line) <= LONGEST_LINE:
            if not text:
                return None
            if _NUMBER.fullmatch(text):
                self.readings += 1
                return float(text)
            if text == _LEAD_OFF or text.lower() in _NO_READING:
                self.readings += 1
                return LEAD_OFF if text == _LEAD_OFF else math.nan
        self.last_bad = BadLine(self._lines, text[:40].decode(errors="replace"))
        if not self.readings:
            self.titles += 1
            return None
        self.damaged += 1
        return math.nan
