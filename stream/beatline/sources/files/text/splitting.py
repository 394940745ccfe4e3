"""How the rows of a text part into cells."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from beatline.sources.request import Request

from .cells import PADDING

WHOLE, SPACES = "", " "  # as separators: a row is one cell, or any run of blanks parts it
_MOSTLY = 0.8  # of the rows
_ENOUGH = 60  # rows: of that many fractions, one would have begun with 0
_QUOTED = re.compile(r'"[^"]*"')
_REMARK = re.compile(r"(?<=\d)[\t ]#[*\d]* .*")  # after a row, as LabChart writes them
# A spreadsheet opens an Apple Watch's decimal commas as separators, and saves its own there.
_PARTED = re.compile(r'(?<=\d)"?[,;\t] ?"?(?=\d)')
_PARTED_RATE = re.compile(r'\b5\d\d(",?"|[;\t]"?|";"|, )\d+ ?(hertz|hz)', re.IGNORECASE)
_COMMA_NUMBER = r"[-+]?\d+(,\d+)?(e[-+]?\d+)?"
_ONE, _SEVERAL = (
    re.compile(pattern, re.IGNORECASE)
    for pattern in (_COMMA_NUMBER, rf"[\d:,]*\d( +{_COMMA_NUMBER})+|-{_COMMA_NUMBER}( +\S+)+")
)
_HALF_A_DECIMAL = re.compile(r"(^|,)(-0,|-?\d+,0\d)")
# The Serial Plotter's `label:value`.
_LABELLED = re.compile(r"(?:([^\W\d][^:=,\t]{0,30}?) ?[:=] ?)?([^\s,;]+)")
_HAS_LABEL = re.compile(r"(^|[\s,>])[^\W\d][^\s:=,]{0,30} ?[:=] ?[-+]?\.?\d[\d.]*($|[\s,;])")


@dataclass(frozen=True)
class Splitter:
    separator: str
    labels: tuple[str, ...] = ()  # if the cells name themselves
    is_parted: bool = False  # whether each number's decimal comma has become a separator

    def mend(self, line: str) -> str:
        return _PARTED.sub(",", line, 1) if self.is_parted else line

    def split(self, line: str) -> list[str]:
        """Without the empty cells at its end."""
        if self.labels:
            found = _by_label(line)
            is_known = found.keys() <= set(self.labels)
            return [found.get(label, "") for label in self.labels] if is_known else [line]
        line = (_REMARK.sub("", line) if "#" in line else line).rstrip(" \t,;")
        if self.separator == WHOLE:
            cells = [self.mend(line).lstrip(",;")]
        elif self.separator == SPACES:
            cells = line.split()
        elif '"' in line:
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        else:
            cells = line.split(self.separator)
        cells = [cell.strip(PADDING) for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells


def _by_label(line: str) -> dict[str, str]:
    pairs = _LABELLED.findall(line)
    return {label or f"column {index}": value for index, (label, value) in enumerate(pairs, 1)}


def find_splitter(
    rows: Sequence[str], titles: Sequence[str], request: Request, on_wire: bool
) -> Splitter:
    """`rows` are mostly data, and `titles` are the lines before those that begin with a digit."""
    rows, title = [row.strip(" \t,;") for row in rows], "".join(titles[-1:])

    def mostly(test: Callable[[str], object]) -> bool:
        return sum(map(bool, map(test, rows))) >= _MOSTLY * len(rows)

    if not rows:
        return Splitter(WHOLE)
    if any(map(_PARTED_RATE.search, titles)):
        return Splitter(WHOLE, is_parted=True)
    if mostly(_HAS_LABEL.search):
        counts = Counter(label for row in rows for label in _by_label(row))
        return Splitter(WHOLE, tuple(n for n, count in counts.items() if count > len(rows) // 20))
    rows = [_QUOTED.sub("0", row) for row in rows]
    for separator in "\t;|":
        if mostly(re.compile(f"[{separator}]").search):
            return Splitter(separator)
    has_commas = sum("," in row for row in rows) > (1 - _MOSTLY) / 4 * len(rows)
    if not has_commas or mostly(_SEVERAL.fullmatch):
        return Splitter(SPACES if mostly(lambda row: " " in row) else WHOLE)
    decimal = request.options.decimal or ("." if on_wire else None)
    if mostly(_ONE.fullmatch) and decimal != ".":
        is_one = decimal == "," or _is_one_column(rows, title, request)
        return Splitter(WHOLE if is_one else ",")
    whole_numbers = not any("." in row for row in rows)
    if decimal is None and whole_numbers and sum("-0," in row for row in rows) > len(rows) // 20:
        request.refuse("has commas both between its columns and in its numbers: save it with ;")
    return Splitter(",")


def _is_one_column(rows: Sequence[str], title: str, request: Request) -> bool:
    """Rows such as 12,5 are a number with a decimal comma, or two whole numbers."""
    pairs = [row.split(",") for row in rows if "," in row and _ONE.fullmatch(row)]
    if len(pairs) < 0.95 * len(rows) or sum(map(bool, map(_HALF_A_DECIMAL.match, rows))) > 1:
        return True
    counts_up = len({int(first[:18]) - index for index, (first, _) in enumerate(pairs)}) == 1
    is_long = sum(len(second) > 1 for _, second in pairs) >= _ENOUGH
    if counts_up or is_long or "," in title.strip(" ,") or request.options.lead is not None:
        return False
    if not title:
        request.refuse(
            f"has rows such as {','.join(pairs[0])!r}, which may be one number or two: "
            "add --decimal comma, or --decimal point for two columns"
        )
    return True
