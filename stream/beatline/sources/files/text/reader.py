"""Text in, samples out, however the bytes are split."""

import math
import re

import numpy as np

from beatline.sources.files.columns import HEAD_ROWS
from beatline.sources.files.gaps import gap_filler
from beatline.sources.request import Request
from beatline.sources.source import Block

from .bulk import read_sound_rows
from .cells import is_stand_in
from .encoding import TextDecoder, encoding_of, plain
from .layout import find_layout, is_blank
from .one_line import Unfolder

LONGEST_LINE = 1 << 14  # characters
_COMMENT = re.compile(r"```|#(?![A-Z/0]+[!?]|N/A)")  # and not a spreadsheet's error
_PATIENCE = 50  # bad lines to put up with in any case, while more may yet come
_GOOD_PER_BAD = 5  # lines; with fewer, it is not damage but a notation that we cannot read


class TextReader:
    """Titles take no time. After them, a line that is not a sound row is a missing sample.

    `head` is the start of the text, which must be fed too. Text `on_wire` is never refused later.
    """

    def __init__(self, head: bytes, request: Request, on_wire: bool = False) -> None:
        self._request, self._on_wire = request, on_wire
        encoding = "utf-8" if on_wire else encoding_of(head)
        text = TextDecoder(encoding).feed(head)
        self._unfolder = None if on_wire else Unfolder.of(plain(text), request)
        if self._unfolder and (trial := Unfolder.of(plain(text), request)):
            text = trial.feed(text)
        lines = plain(text).split("\n")
        self._check_length(max(map(len, lines)))
        # The head may end in the middle of a line.
        whole = lines[:-1] if len(lines) > 2 or on_wire else lines
        whole = [line[:LONGEST_LINE] for line in whole[:HEAD_ROWS]]
        self._layout = layout = find_layout(whole, request, on_wire)
        self.found, self.has_names = layout.found, bool(layout.titles.names)
        self._decoder = TextDecoder(encoding)
        # On a wire, damage to the clock would look like a gap.
        self._gaps = gap_filler(layout.clock, request) if layout.clock and not on_wire else None
        self._fields = [layout.signal, *([layout.time] if layout.time and self._gaps else [])]
        self._unfinished = ""
        self._lines = self._sound = self._damaged = 0
        self._last_bad = ""

    def feed(self, data: bytes) -> Block:
        text = self._decoder.feed(data)
        whole, end, rest = (
            self._unfinished + (self._unfolder.feed(text) if self._unfolder else text)
        ).rpartition("\n")
        self._check_length(len(rest))
        self._unfinished = rest[: LONGEST_LINE + 1]
        block = self._read(plain(whole)) if end else np.empty(0)
        if self._damaged > _PATIENCE:
            self._check_damage()
        return block

    def finish(self) -> Block:
        """The last line, if it had no line end. On a wire that one was cut short."""
        last, self._unfinished = self._unfinished, ""
        block = self._read(plain(last)) if last and not self._on_wire else np.empty(0)
        self._check_damage()
        return np.concatenate([block, self._gaps.finish()]) if self._gaps else block

    def _check_length(self, length: int) -> None:
        if length > LONGEST_LINE and not self._on_wire:
            self._request.refuse(
                f"has a line of over {LONGEST_LINE} characters, which is the limit"
            )

    def _check_damage(self) -> None:
        if self._sound < _GOOD_PER_BAD * self._damaged and not self._on_wire:
            self._request.refuse(f"has too many rows that are not samples: {self._last_bad}")

    def _read(self, text: str) -> Block:
        """`text` is whole lines, without the last one's end."""
        if (titles := self._layout.first_line - self._lines) > 0:
            lines = text.split("\n", titles)
            self._lines += min(len(lines), titles)
            if len(lines) <= titles:
                return np.empty(0)
            text = lines[-1]
        columns = read_sound_rows(text, self._layout, self._fields)
        if columns is None:
            rows = [row for line in text.split("\n") if (row := self._read_row(line))]
            columns = np.array(rows, float).reshape(-1, len(self._fields)).T
        else:
            self._lines += columns.shape[1]
            self._sound += columns.shape[1]
        block, said = np.asarray(columns[0]), self._layout.titles
        if said.no_reading is not None or said.gain != 1:
            block = np.where(block == said.no_reading, np.nan, block / said.gain)
        return self._gaps.fill(columns[1], block) if self._gaps else block

    def _read_row(self, line: str) -> list[float] | None:
        self._lines += 1
        self._check_length(len(line))
        if is_blank(line) or _COMMENT.match(line):
            return None
        layout = self._layout
        cells = layout.splitter.split(line[:LONGEST_LINE])
        if is_stand_in(bare := line.strip(' \t,;"')):
            cells = [bare] * layout.widths.start
        values: list[float | None] = [None]
        if len(cells) in layout.widths or (layout.splitter.labels and cells != [line]):
            if layout.splitter.labels and not cells[layout.signal.column]:
                return None  # a line of the other signals
            values = [field.notation.read(cells[field.column]) for field in self._fields]
        if values[0] is not None:
            self._sound += 1
            return [math.nan if value is None else value for value in values]
        self._last_bad = f"line {self._lines} is {line[:40]!r}, not a number"
        if not self._damaged:
            self._request.notify(
                f"{self._request.name}: {self._last_bad}; such lines count as missing samples"
            )
        self._damaged += 1
        return [math.nan] * len(self._fields)
