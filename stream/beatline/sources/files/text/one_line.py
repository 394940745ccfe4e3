"""A recording with all of its samples on one line."""

import re

from beatline.sources.leads import MOST_CHANNELS
from beatline.sources.request import Request

from .cells import PADDING, is_number, is_stand_in

_BRACKETS = str.maketrans("", "", "[](){}")
_LOOK = 4096  # characters of the line


class Unfolder:
    """Gives each of its samples a line. It must be the last line of the text."""

    def __init__(self, titles: int, separators: str, request: Request) -> None:
        self._titles = titles
        self._separators = str.maketrans(dict.fromkeys(separators, "\n")) | _BRACKETS
        self._request = request
        self._has_ended = False

    @classmethod
    def of(cls, head: str, request: Request) -> "Unfolder | None":
        *titles, last = head.rstrip().split("\n")
        start = last[:_LOOK].translate(_BRACKETS).strip()
        # Between samples that are parted otherwise, a comma is a decimal mark.
        has_other = re.search(r"[;\t]|\d \S", start) and ", " not in start
        separators = ";\t " if has_other else ","
        cells = [cell.strip(PADDING) for cell in re.split(f"[{separators}]+", start)]
        samples = sum(is_number(cell) or is_stand_in(cell) for cell in cells)
        is_alone = all(len(re.findall(r"\d+", title)) < samples / 2 for title in titles)
        if samples > max(MOST_CHANNELS, len(cells) / 2) and is_alone:
            return cls(len(titles), separators, request)
        return None

    def feed(self, text: str) -> str:
        *titles, rest = text.split("\n", self._titles)
        self._titles -= len(titles)
        kept = "".join(f"{title}\n" for title in titles)
        if self._titles:
            return kept + rest
        line, end, after = ("", "\n", rest) if self._has_ended else rest.partition("\n")
        self._has_ended = bool(end)
        if re.search(r"\d", after):
            self._request.refuse("has several long rows: save it with a row for each sample")
        return kept + line.translate(self._separators)
