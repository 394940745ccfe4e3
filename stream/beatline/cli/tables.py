"""Show result tables, and the progress of the work behind them."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from typing import TypeVar

from rich import box
from rich.console import Console
from rich.progress import track
from rich.table import Table as Grid
from rich.text import Text

from ..evaluation.tables import Cell, Table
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
    for table in tables:
        grid = Grid(title=Text(table.title), box=box.SIMPLE_HEAD, collapse_padding=True)
        for key, cell in table.rows[0].items():
            heading = "\n".join(_WORDS.get(word, word) for word in key.split("_"))
            grid.add_column(Text(heading), justify="left" if isinstance(cell, str) else "right")
        for row in table.rows:
            grid.add_row(*(Text(_text(cell)) for cell in row.values()))
        console.print(grid)


def _text(cell: Cell) -> str:
    if cell is None:
        return "-"
    return f"{cell:.2f}" if isinstance(cell, float) else printable(str(cell))
