"""Lines of text: a number each and `!` while a lead is off, or the Serial Plotter's columns."""

import math
import re
from dataclasses import replace

import numpy as np

from beatline.sources.files.text.cells import LEAD_OFF_MARK
from beatline.sources.files.text.reader import TextReader
from beatline.sources.request import Request
from beatline.sources.source import Block

from .protocol import Protocol, Reader

_PROOF = 64  # lines, most of which are rows: enough to tell a clock from a signal
_LOOK = 1 << 15  # bytes, at the end of what has come
_ROW = re.compile(rb"[\t -~]*(\d|!|nan)[\t -~]*")
_PROSE = re.compile(rb"[A-Za-z]{2,} +[A-Za-z]{2,} +[A-Za-z]")
_NEIGHBOURS = 8  # samples that show how far the signal moves
_CUT = 10  # times that: a first number so far from the next has lost its first digits


class _Reader(TextReader):
    _is_fresh = True

    def feed(self, data: bytes) -> Block:
        block = super().feed(data)
        if self._is_fresh and len(block):
            self._is_fresh = False
            steps = np.abs(np.diff(np.nan_to_num(block[:_NEIGHBOURS], posinf=0, neginf=0)))
            if np.isfinite(block[0]) and (len(steps) < 2 or steps[0] > _CUT * steps[1:].max()):
                block[0] = np.nan
        return block

    def finish(self) -> Block:
        self._is_fresh = True
        return super().finish()


def _recognise(head: bytes, request: Request) -> Reader | None:
    lines = [line for line in head[-_LOOK:].splitlines()[:-1] if line][-_PROOF:]
    rows = sum(bool(_ROW.fullmatch(line[:200]) and not _PROSE.search(line[:200])) for line in lines)
    if rows < 0.85 * _PROOF:
        return None
    reader = _Reader(head, request, on_wire=True)
    reader.found = replace(reader.found, kind="ascii")
    return reader


def _encode(samples: Block, first: int) -> bytes:
    return "".join(f"{_text(value)}\r\n" for value in samples.tolist()).encode()


def _text(value: float) -> str:
    if math.isfinite(value):
        return str(round(value))
    return "nan" if math.isnan(value) else LEAD_OFF_MARK


PROTOCOL = Protocol("ascii", (115200, 9600), _recognise, _encode)
