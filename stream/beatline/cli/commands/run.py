"""`beatline run`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from beatline.cli import options
from beatline.cli.console import notify


def run(
    source: options.Source,
    fs: options.Rate = None,
    lead: options.Lead = None,
    units: options.Units = None,
    protocol: options.Protocol = None,
    baud: options.Baud = None,
    decimal: options.Decimal = None,
    reconnect: options.Reconnect = None,
    poll: options.Poll = None,
    duration: options.Duration = None,
    method: options.Method = "default",
    classifier: options.Classifier = None,
    model: options.Model = None,
    limit: options.Limit = None,
    record: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="Also save the signal, as PATH.hea and PATH.dat."),
    ] = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the beats as CSV.")
    ] = None,
    annotations: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write WFDB annotations, such as 208.qrs."),
    ] = None,
    json: options.Json = False,
    web: options.Web = False,
    web_port: options.WebPort = None,
) -> None:
    """Tell the beats and alarms in an ECG: a live view on a terminal, events when piped."""
    from beatline.cli.outputs import Files
    from beatline.cli.watch import watch
    from beatline.engine.plan import make_plan
    from beatline.sources.opening import is_live, open_source
    from beatline.sources.source import Options

    limits = options.read_limits(limit)
    settings = Options(fs, units, lead, baud, protocol, decimal, reconnect, poll and poll / 1000)
    watch(
        partial(open_source, source, settings, notify),
        make_plan(method, classifier, model, limits),
        is_live=is_live(source),
        json=json,
        duration=duration,
        files=Files.checked(record, csv, annotations),
        web_port=options.choose_web_port(web, web_port),
    )
