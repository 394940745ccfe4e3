"""`beatline report`."""

import re
import tempfile
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from beatline.cli import options
from beatline.cli.console import notify
from beatline.cli.new_files import check_replaceable, replace_whole
from beatline.cli.signals import Interruptible, on_stop


def report(
    source: options.Source,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", metavar="FILE", help="Default: the source's name, as .html."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace a report that exists.")] = False,
    fs: options.Rate = None,
    lead: options.Lead = None,
    units: options.Units = None,
    protocol: options.Protocol = None,
    baud: options.Baud = None,
    decimal: options.Decimal = None,
    duration: options.Duration = None,
    model: options.Model = None,
    limit: options.Limit = None,
    patient: Annotated[
        str | None,
        typer.Option(
            metavar="TEXT", help="Whose ECG it is, or '' for no one. Default: the file's."
        ),
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="Its start, as in 2025-03-01T22:30. Default: the file's."
        ),
    ] = None,
) -> None:
    """Write a Holter report as one HTML page, and print its path."""
    from beatline.cli.warm_up import open_warm
    from beatline.engine.plan import make_plan
    from beatline.errors import BeatlineError
    from beatline.report.page import render
    from beatline.report.study import take_study
    from beatline.sources.opening import is_live, open_source
    from beatline.sources.source import Options, limited

    stem = "report" if is_live(source) else re.sub(r"^[.-]+", "", Path(source).stem)
    out = out or Path(f"{stem or 'report'}.html")
    check_replaceable(out, force)
    if out.exists() and out.suffix.lower() not in (".html", ".htm"):
        raise BeatlineError(f"{out} is not a report, so --force does not replace it")
    began = start and _read_start(start)
    plan = make_plan(model=model, limits=options.read_limits(limit))
    settings = Options(fs, units, lead, baud, protocol, decimal)
    opened = open_warm(partial(open_source, source, settings, notify), is_live(source), plan)
    patient = opened.patient if patient is None else patient
    opened = replace(opened, patient=patient, start=began or opened.start)
    interrupt = Interruptible()
    # Beside the report, since the usual place for such files may be in memory.
    with closing(opened.blocks), tempfile.TemporaryFile(dir=out.parent) as spill:
        with on_stop(interrupt.stop):
            blocks = limited(interrupt.iterate(opened.blocks), opened.fs, duration)
            study = take_study(opened, blocks, plan, spill)
        replace_whole(out, render(study).encode(errors="replace"))
    print(out)


def _read_start(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(
            f"--start takes a time such as 2025-03-01T22:30, not {text!r}"
        ) from None
