"""Put the subcommands together, and turn our errors into one line."""

import sys
from importlib.metadata import entry_points, version
from typing import Annotated

import typer

from beatline.errors import BeatlineError

from .commands.batch import batch
from .commands.compile import compile_ahead
from .commands.evaluate import evaluate
from .commands.gateway import gateway
from .commands.ports import ports
from .commands.report import report
from .commands.run import run
from .commands.train import train
from .console import notify


def _show_version(asked: bool) -> None:
    if asked:
        print(f"beatline {version('beatline')}")
        raise typer.Exit


def _root(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Real-time ECG analysis: samples in, R peaks, beat classes and alarms out."""


def main() -> None:
    app = typer.Typer(
        callback=_root, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )
    app.command()(run)
    app.command()(report)
    app.command()(batch)
    app.command()(ports)
    app.command()(gateway)
    for plugin in entry_points(group="beatline.commands"):
        plugin.load()(app)
    app.command()(evaluate)
    app.command()(train)
    app.command("compile")(compile_ahead)
    try:
        app(prog_name="beatline")
    except BeatlineError as error:
        notify(f"error: {error}")
        sys.exit(1)
    except OSError as error:  # a full disk, say, on any of the paths that read or write
        where = f"{error.filename}: " if error.filename else ""
        notify(f"error: {where}{error.strerror or error}")
        sys.exit(1)
