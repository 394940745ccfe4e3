"""`beatline evaluate`."""

from typing import Annotated

import typer

from ..errors import BeatlineError
from . import options
from .console import notify

_PAPERS = ("cho2009",)


def evaluate(
    records: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[RECORDS]...",
            help="mitdb, ds1, ds2, nstdb, another database, a folder or a record. Default: mitdb.",
        ),
    ] = None,
    method: Annotated[
        str | None, typer.Option(metavar="NAME", help="default, or cho2009 as published.")
    ] = None,
    classifier: options.Classifier = None,
    lead: options.Lead = None,
    start: Annotated[
        float,
        typer.Option(metavar="S", callback=options.not_negative, help="Score from this second on."),
    ] = 300.0,
    annotations: Annotated[
        str | None,
        typer.Option(
            metavar="PATTERN",
            help="Score stored beats instead: out/{}.qrs, with {} for the record.",
        ),
    ] = None,
    paper: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Repeat a paper's experiment: cho2009."),
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="Print the tables as JSON.")] = False,
) -> None:
    """Score beats against reference annotations by ANSI/AAMI EC57, per record and gross."""
    from .._settings import check_choice
    from ..evaluation import cho2009
    from ..evaluation.datasets import expand
    from ..evaluation.records import Trial, score_records
    from ..evaluation.tables import beat_table
    from .tables import print_tables, with_progress

    if paper is not None:
        check_choice("--paper", paper, _PAPERS)
        if records:
            raise BeatlineError("--paper uses the paper's own records: name no others")
    if annotations and (method or classifier):
        raise BeatlineError("--annotations runs no detector: drop --method and --classifier")
    names = list(cho2009.RECORDS) if paper else expand(records or ["mitdb"], notify)
    if annotations and len(names) > 1 and "{}" not in annotations:
        raise BeatlineError("--annotations needs {} where each record's name goes")

    trial = Trial(method or paper or "default", classifier, lead, start, annotations)
    results = with_progress(score_records(names, trial, notify), len(names), "Scoring")
    scores = dict(zip(names, results, strict=True))
    if not any(score.qrs.reference for score in scores.values()):
        raise BeatlineError(f"no reference beat lies after {start:g} s: try --start 0")
    print_tables(cho2009.tables(scores) if paper else [beat_table(scores, start)], json)
