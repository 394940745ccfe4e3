"""`beatline run`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from . import options
from .console import notify


def run(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE",
            help="A serial port, a pyserial URL, a WFDB record, a file of one number a line, "
            "or - for standard input.",
        ),
    ],
    fs: Annotated[
        float | None,
        typer.Option(
            metavar="HZ", help="The sampling rate. Default: the record's, or 200 for a live source."
        ),
    ] = None,
    lead: options.Lead = None,
    units: Annotated[
        str | None,
        typer.Option(metavar="U", help="mV, uV, V or counts. Default: the record's, else counts."),
    ] = None,
    protocol: options.Protocol = "ascii",
    baud: Annotated[
        int | None, typer.Option(metavar="B", min=1, help="The port's speed. Default: 115200.")
    ] = None,
    duration: options.Duration = None,
    method: options.Method = "default",
    classifier: options.Classifier = None,
    model: options.Model = None,
    limit: options.Limit = None,
    annotations: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write WFDB annotations, such as 208.qrs."),
    ] = None,
    json: options.Json = False,
) -> None:
    """Tell the beats and alarms in an ECG: a live view on a terminal, events when piped."""
    from ..detector import Detector
    from ..sources.opening import open_source
    from ..sources.source import Options
    from .watch import watch

    limits = options.read_limits(limit)
    watch(
        open_source(source, Options(fs=fs, units=units, lead=lead, baud=baud), notify),
        partial(Detector, method=method, classifier=classifier, model=model, limits=limits),
        json=json,
        duration=duration,
        annotations=annotations,
    )
