"""CSV in which a spreadsheet takes text for text: never for a formula, a number or a date."""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

_FREE_TEXT = "cause", "notes", "patient", "lead"
_MONTH = (
    "jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?"
    "|(nov|dec)(ember)?"
)
# What begins with a letter, and yet is a value to a spreadsheet or to pandas.
_VALUE = re.compile(
    rf"true|false|n/?a|nan|null|none|inf(inity)?|({_MONTH})[-\s.,/]*\d[-\d\s.,/:]*([ap]m)?",
    re.IGNORECASE,
)
# Where the list separator is a semicolon, a spreadsheet begins a cell there, quoted or not.
_FORMULA_INSIDE = re.compile(r'(?<=;)(?=[\s"]*[-+=@])')
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(columns) + "\n")
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        writer.writerows([_cell(column, row.get(column)) for column in columns] for row in rows)


def _cell(column: str, value: Any) -> Any:
    if column == "file":  # no formula, number or date begins so, and it is still the file's path
        return f"./{_encodable(value)}"
    if column in _FREE_TEXT and value:
        text = _FORMULA_INSIDE.sub("'", _CONTROL.sub(" ", _encodable(value)))
        return text if text[0].isalpha() and not _VALUE.fullmatch(text.strip()) else f"'{text}"
    return value


def _encodable(text: str) -> str:
    r"""A name's bytes that are not UTF-8 become escapes, as in `\xe9`."""
    escaped = re.sub("[\udc80-\udcff]", lambda byte: f"\\x{ord(byte[0]) & 0xFF:x}", text)
    return escaped.encode(errors="backslashreplace").decode()
