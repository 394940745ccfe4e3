"""Runs of sound rows at once: long ones through pandas, some fifty times as fast as row by row."""

import re
from collections.abc import Sequence
from io import StringIO

import numpy as np

from beatline.sources.source import Block

from .layout import Field, Layout
from .splitting import SPACES, WHOLE

_SHORTEST = 1 << 15  # characters; less is not worth loading pandas for
_NO_SEPARATOR = "\x01"
_WHOLE_NUMBERS = re.compile(r"(?:-?[0-9]{1,15}\n)*+-?[0-9]{1,15}")  # what most devices send


def read_sound_rows(text: str, layout: Layout, fields: Sequence[Field]) -> Block | None:
    """A row for each field. None unless every line is a plain row of one width."""
    separator, notation = layout.splitter.separator, fields[0].notation
    if layout.splitter.labels or "#" in text:
        return None
    if len(text) < _SHORTEST:
        is_plain = (
            separator == WHOLE and not notation.time_of_day and _WHOLE_NUMBERS.fullmatch(text)
        )
        return np.array([list(map(float, text.split()))]) if is_plain else None
    first, rows = text[: max(text.find("\n"), 0)], text.count("\n") + 1
    if separator == SPACES:
        is_even = len(text.split()) == rows * len(first.split())
    else:
        is_even = separator == WHOLE or text.count(separator) == rows * first.count(separator)
    if not is_even or len(layout.splitter.split(first)) not in layout.widths:
        return None
    import pandas

    alike = [field.notation == notation and not notation.time_of_day for field in fields]
    kinds = {f.column: float if a else object for f, a in zip(fields, alike, strict=True)}
    # Left to pandas, these stay integers unless one has a mark.
    counts = [f.column for f in fields if f.notation.later_grouping and kinds[f.column] is float]
    try:
        table = pandas.read_csv(
            StringIO(text),
            sep={SPACES: r"\s+", WHOLE: _NO_SEPARATOR}.get(separator, separator),
            header=None,
            usecols=[field.column for field in fields],
            dtype={column: kind for column, kind in kinds.items() if column not in counts},
            low_memory=False,
            decimal=notation.decimal,
            thousands=notation.grouping or None,
            na_filter=False,
            skip_blank_lines=False,
        )
    except ValueError:
        return None
    if any(table[column].dtype.kind != "i" for column in counts):
        return None
    columns = [
        table[f.column] if a else [f.notation.read(c.strip(" '")) for c in table[f.column].tolist()]
        for f, a in zip(fields, alike, strict=True)
    ]
    return np.array(columns, float) if len(table) == rows else None
