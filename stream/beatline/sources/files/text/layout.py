"""Work out from its first lines where a text has its samples."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from beatline.sources.files.columns import Column, choose_columns
from beatline.sources.files.time_column import Clock
from beatline.sources.leads import MOST_CHANNELS, units_in
from beatline.sources.request import SAME_RATE, Found, Request

from .cells import Notation, is_stand_in, is_value, unit_of
from .exports import VIATOM_TITLES, read_export, viatom
from .splitting import Splitter, find_splitter
from .titles import Titles, is_rule, read_moment, read_titles

_BODY = 400  # the last lines of the head, which show how a row looks
_MOST_TITLES = 200
_BEGINS_AS_DATA = re.compile(r"[\s\"'\[(]*[-+]?[.,]?\d")
_NAME = re.compile(r"(?!-?inf)[^\W\d]\D*", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d]{3}")


@dataclass(frozen=True)
class Field:
    column: int
    notation: Notation


@dataclass(frozen=True)
class Layout:
    found: Found
    first_line: int  # of the samples, from 0
    splitter: Splitter
    widths: range  # the numbers of cells that a sound row may have
    signal: Field
    time: Field | None
    clock: Clock | None
    titles: Titles


def is_blank(line: str) -> bool:
    return not line.strip(' \t,;"|')


def find_layout(lines: Sequence[str], request: Request, on_wire: bool = False) -> Layout:
    filled = [(number, line) for number, line in enumerate(lines) if not is_blank(line)]
    if not filled:
        request.refuse("holds no samples")
    texts = [line for _, line in filled]
    start = next((i for i, line in enumerate(texts) if _BEGINS_AS_DATA.match(line)), 0)
    body = [line for line in texts[start:][-_BODY:] if re.search(r"\d", line)]
    splitter = find_splitter(body, texts[:start], request, on_wire)

    shapes = Counter(tuple(map(is_value, splitter.split(line))) for line in body)
    shape = next((shape for shape, _ in shapes.most_common() if any(shape)), (True,))
    shape = (True,) * len(splitter.labels) or shape
    if len(shape) > MOST_CHANNELS:
        request.refuse(
            f"has rows of {len(shape)} values, and the limit is {MOST_CHANNELS} channels: an ECG "
            "stream has a row for each sample, not for each beat or lead"
        )
    first = VIATOM_TITLES if viatom(texts[:-1]) else _first_row(texts, splitter, shape)
    if first is None:
        number, line = filled[min(start, _MOST_TITLES)]
        request.refuse(f"has no rows of samples: line {number + 1} is {line[:40]!r}, not a number")

    above = texts[:first]
    titles = read_export(above, len(shape)) or read_titles(above, splitter, len(shape))
    widths = range(len(shape), max(len(shape), len(titles.names)) + 1)
    rows = [cells for line in texts[first:] if len(cells := splitter.split(line)) in widths]
    columns, notations = [], []
    for index in range(len(shape)):
        cells = [row[index] for row in rows]
        # A count gets its thousands marks only after its first rows.
        notations.append(Notation.of(cells[:_BODY] + cells[-4 * _BODY :], request.options.decimal))
        values = np.array([notations[-1].read(c) if shape[index] else None for c in cells], float)
        name = titles.names[index] if index < len(titles.names) else ""
        example = cells[len(cells) // 2] if cells else ""
        if shape[index] and (unit := unit_of(example)) and not name.endswith((")", "]")):
            name = f"{name} ({unit})".strip()
        may_be_lead = titles.leads is None or index in titles.leads
        columns.append(Column(name, values, notations[-1].time_of_day, may_be_lead, example))
    choice = choose_columns(columns, request, titles.are_labels)

    fs, origin = (titles.fs, "as stated") if titles.fs else (choice.fs, "by its time column")
    timed = choice.clock and choice.clock.steady and choice.clock.fs
    if fs and timed and abs(fs / timed - 1) > SAME_RATE:
        request.notify(f"{request.name} states {fs:g} Hz, but its time column gives {timed:g} Hz")
        fs, origin = timed, "by its time column"
    units = units_in(choice.lead) or titles.units
    time = choice.clock_column
    found = Found(
        titles.kind, choice.lead, fs, units, origin, choice.others, patient=titles.patient
    )
    return Layout(
        replace(found, start=read_moment(texts[first]) or titles.start or choice.start),
        filled[first][0],
        splitter,
        widths,
        Field(choice.signal, notations[choice.signal]),
        None if time is None else Field(time, notations[time]),
        choice.clock,
        titles,
    )


def _first_row(lines: Sequence[str], splitter: Splitter, shape: tuple[bool, ...]) -> int | None:
    def is_row(line: str) -> bool:
        cells = splitter.split(line)
        if len(cells) == 1 and is_stand_in(cells[0]):
            return True
        if is_rule(line):
            return False
        if splitter.labels:  # a line may have only some of them
            return any(map(is_value, cells)) and len(cells) == len(shape)
        fits = (is_value(c) or is_stand_in(c) for c, v in zip(cells, shape, strict=False) if v)
        return len(cells) >= len(shape) and all(fits)

    for index, line in enumerate(lines[: _MOST_TITLES + 1]):
        # A number among titles, such as a year, is one of them.
        after = lines[min(index + 1, len(lines) - 1)]
        if is_row(line) and (is_row(after) or not _WORD.search(after)):
            return index - (index > 1 and _is_damaged_row(splitter.split(lines[index - 1]), shape))
    return None


def _is_damaged_row(cells: Sequence[str], shape: tuple[bool, ...]) -> bool:
    """It must not be taken for the columns' names, which then stand above it."""
    has_names = any(_NAME.fullmatch(cell) for cell in cells)
    return len(cells) <= len(shape) and any(map(is_value, cells)) and not has_names
