"""`beatline bench`."""

from typing import Annotated

import typer

from beatline.cli import options
from beatline.cli.console import notify


def bench(
    records: Annotated[
        list[str] | None,
        typer.Argument(help="Annotated records, as for evaluate. Default: a synthetic patient."),
    ] = None,
    seconds: Annotated[
        int, typer.Option(metavar="S", min=3, max=600, help="For each run at real-time pace.")
    ] = 8,
    json: options.JsonTables = False,
) -> None:
    """Measure throughput, delay, processor share and memory here, beside the installed peers."""
    from beatline.cli.tables import print_tables
    from beatline.cli.warm_up import warm_up
    from beatline.engine.plan import make_plan

    from . import delay, detectors, real_time, recordings, throughput

    loaded = recordings.load(records) if records else [recordings.synthetic()]
    if not records:
        notify("the ECG is half an hour of a synthetic patient: name records for a real one")
    warm_up(make_plan())
    peers = detectors.installed_peers(notify)
    notify(f"measuring, for {3 * seconds + 10} s or more")
    tables = [
        throughput.measure(loaded, detectors.DEFAULT | peers),
        delay.measure(loaded),
        real_time.measure(loaded[0], peers, seconds),
    ]
    print_tables(tables, json)
