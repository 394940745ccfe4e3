"""Show result tables, and the progress of the work behind them."""

import json
from collections.abc import Callable, Iterable
from dataclasses import asdict
from itertools import groupby
from typing import TypeVar

from rich import box
from rich.console import Console
from rich.progress import track
from rich.table import Table as Grid
from rich.text import Text

from beatline.evaluation.tables import Cell, Table

from .console import printable

_Item = TypeVar("_Item")
_WORDS = {
    "qrs": "QRS",
    "v": "V",
    "s": "S",
    "f": "F",
    "n": "N",
    "q": "Q",
    "sp": "Sp",
    "auc": "AUC",
    "mlp": "MLP",
    "fis": "FIS",
    "svm": "SVM",
    "se": "Se",
    "ppv": "+P",
}
_WIDEST = 1000  # columns; a narrow terminal wraps a row, where rich would cut its figures short


def with_progress(items: Iterable[_Item], total: int, label: str) -> Iterable[_Item]:
    console = Console(stderr=True)
    return track(
        items, label, total=total, console=console, transient=True, disable=not console.is_terminal
    )


def print_tables(tables: list[Table], as_json: bool) -> None:
    if as_json:
        print(json.dumps([asdict(table) for table in tables], indent=1))
        return
    console = Console(width=_WIDEST)
    screen = Console()
    room = screen.width if screen.is_terminal else _WIDEST
    for table in tables:
        for keys in _parts(table, lambda grid: console.measure(grid).maximum <= room):
            console.print(_grid(table, keys))


def _parts(table: Table, fits: Callable[[Grid], bool]) -> list[list[str]]:
    """Columns for one grid after another. Each has the names, and a prefix stays together."""
    names = [key for key, cell in table.rows[0].items() if isinstance(cell, str)]
    if fits(_grid(table, list(table.rows[0]))):
        return [list(table.rows[0])]
    figures = [key for key in table.rows[0] if key not in names]
    parts: list[list[str]] = []
    for _, keys in groupby(figures, lambda key: key.partition("_")[0]):
        group = list(keys)
        if parts and fits(_grid(table, parts[-1] + group)):
            parts[-1] += group
        else:
            parts.append(names + group)
    return parts


def _grid(table: Table, keys: list[str]) -> Grid:
    grid = Grid(title=Text(table.title), box=box.SIMPLE_HEAD, collapse_padding=True)
    for key in keys:
        heading = "\n".join(_WORDS.get(word, word) for word in key.split("_"))
        is_name = isinstance(table.rows[0][key], str)
        grid.add_column(Text(heading), justify="left" if is_name else "right")
    for row in table.rows:
        grid.add_row(*(Text(_text(row[key])) for key in keys))
    return grid


def _text(cell: Cell) -> str:
    if cell is None:
        return "-"
    return f"{cell:.2f}" if isinstance(cell, float) else printable(str(cell))
