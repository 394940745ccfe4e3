"""One column's cells as numbers."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from beatline.core.schema import LEAD_OFF

PADDING = " \t\"'"
LEAD_OFF_MARK = "!"
_NO_READING = {"nan", "na", "n/a", "#n/a", "null", "none", "-"}
_NUMBER = re.compile(r"[-+]?((\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|inf|infinity)", re.IGNORECASE)
_ANY_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,' ]*(e[-+]?\d+)?", re.IGNORECASE)
# A spreadsheet's formats: a unit after each number, and a minus as brackets or at the end.
_UNIT = re.compile(r"(?<=\d) ?([mμun]?[sV])$")
_NEGATIVE = re.compile(r"\(([\d.,' ]+)\)|([\d.,']+)-")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*")
_FEWEST_VALUES = 8
_TIME_OF_DAY = re.compile(
    r"\[?([-\d./]{6,10}[ T])?(?:(\d{1,3}):)?(\d{1,4}):(\d\d(?:[.,]\d+)?)(?![\d:]).{0,16}"
)


def is_value(cell: str) -> bool:
    """In any notation."""
    return is_number(cell) or bool(_TIME_OF_DAY.fullmatch(cell))


def is_number(cell: str) -> bool:
    return bool(_ANY_NUMBER.fullmatch(cell) or _ANY_NUMBER.fullmatch(_bare(cell)))


def unit_of(cell: str) -> str | None:
    return match[1] if (match := _UNIT.search(cell)) else None


def _bare(cell: str) -> str:
    match = _NEGATIVE.fullmatch(cell)
    return f"-{match[1] or match[2]}" if match else _UNIT.sub("", cell)


def is_stand_in(cell: str) -> bool:
    return cell == LEAD_OFF_MARK or cell.lower() in _NO_READING


def _are_small_counts(numbers: Sequence[str]) -> bool:
    """Whole numbers that move and reach the hundreds, so that 1.023 among them is no fraction."""
    digits = {len(number.lstrip("+-")) for number in numbers}
    return len(set(numbers)) >= _FEWEST_VALUES and max(digits) == 3


@dataclass(frozen=True)
class Notation:
    decimal: str = "."
    grouping: str = ""  # what stands between thousands
    time_of_day: bool = False
    # Marks that may yet part thousands, in counts that have stayed under a thousand so far.
    later_grouping: str = field(default="", compare=False)

    @classmethod
    def of(cls, cells: Sequence[str], decimal: str | None) -> "Notation":
        numbers = [_bare(cell) for cell in cells if is_number(cell)]
        if sum(map(is_value, cells)) > 2 * len(numbers):
            return cls(time_of_day=True)
        marked = {mark: [cell for cell in numbers if mark in cell] for mark in ".,' "}
        if not any(marked.values()) and _are_small_counts(numbers):
            return cls(decimal or ".", later_grouping=".,' ".replace(decimal or "?", ""))
        for mark, found in marked.items():
            # Decimals would be on every number, or else of several lengths.
            grouped = re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([^\d{mark}]\d+)?")
            has_one_each = len(found) == len(numbers) and all(c.count(mark) == 1 for c in found)
            doubtful = decimal is None and mark in ".," and has_one_each
            has_both = all(marked[other] for other in ".,") and all(
                not cell[-4:].startswith(mark) or cell.count(".") + cell.count(",") == 1
                for cell in found
            )
            is_grouping = mark != decimal and (has_both or not doubtful)
            if found and is_grouping and all(map(grouped.fullmatch, found)):
                return cls("," if mark == "." or (mark != "," and marked[","]) else ".", mark)
        return cls(decimal or max(".,", key=lambda mark: len(marked[mark])))

    def read(self, cell: str) -> float | None:
        """None if it is not a reading at all."""
        if is_stand_in(cell):
            return LEAD_OFF if cell == LEAD_OFF_MARK else math.nan
        if self.time_of_day:
            if not (match := _TIME_OF_DAY.fullmatch(cell)):
                return None
            _, hours, minutes, seconds = match.groups("0")
            return 3600 * int(hours) + 60 * int(minutes) + float(seconds.replace(",", "."))
        match = _THOUSANDS.fullmatch(cell) if self.later_grouping else None
        if match and match[1] in self.later_grouping:
            cell = cell.replace(match[1], "")
        cell = self.with_point(cell)
        return (
            float(cell)
            if _NUMBER.fullmatch(cell) or _NUMBER.fullmatch(cell := _bare(cell))
            else None
        )

    def with_point(self, text: str) -> str:
        text = text.replace(self.grouping, "") if self.grouping else text
        return text.replace(",", ".") if self.decimal == "," else text
