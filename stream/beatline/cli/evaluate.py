"""`beatline evaluate`."""

from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import BeatlineError
from . import options
from .console import notify
from .train import require_training_extra

if TYPE_CHECKING:
    from ..evaluation.records import Trial
    from ..evaluation.tables import Table

_PAPERS = ("cho2009", "lee2008")


def evaluate(
    records: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[RECORDS]...",
            help="mitdb, ds1, ds2, nstdb, svdb52, another database, a folder or a record. "
            "Default: mitdb.",
        ),
    ] = None,
    method: Annotated[
        str | None, typer.Option(metavar="NAME", help="default, or cho2009 as published.")
    ] = None,
    classifier: options.Classifier = None,
    model: options.Model = None,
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
        typer.Option(metavar="NAME", help="Repeat a paper's experiments: cho2009 or lee2008."),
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
    chooses_detector = method or classifier or model
    if paper == "lee2008":
        if chooses_detector or annotations:
            raise BeatlineError("--paper lee2008 trains its own models: name no other detector")
        print_tables(_repeat_lee2008(lead), json)
        return
    if annotations and chooses_detector:
        raise BeatlineError(
            "--annotations runs no detector: drop --method, --classifier and --model"
        )
    names = list(cho2009.RECORDS) if paper else expand(records or ["mitdb"], notify)
    if annotations and len(names) > 1 and "{}" not in annotations:
        raise BeatlineError("--annotations needs {} where each record's name goes")

    trial = Trial(method or paper or "default", classifier, model, lead, start, annotations)
    if not annotations:
        _warn_of_training_records(trial, names)
    results = with_progress(score_records(names, trial, notify), len(names), "Scoring")
    scores = dict(zip(names, results, strict=True))
    if not any(score.qrs.reference for score in scores.values()):
        raise BeatlineError(f"no reference beat lies after {start:g} s: try --start 0")
    print_tables(cho2009.tables(scores) if paper else [beat_table(scores, start)], json)


def _warn_of_training_records(trial: "Trial", names: list[str]) -> None:
    from .._classifiers import choose_model
    from ..evaluation.datasets import short_name

    model = choose_model(trial.method, trial.classifier, trial.model)
    if model and (seen := sum(short_name(name) in model.card.records for name in names)):
        notify(f"the model was trained on {seen} of these records, so its labels there look good")


def _repeat_lee2008(lead: str | None) -> list["Table"]:
    from ..evaluation.datasets import DS1, DS2
    from .tables import with_progress

    require_training_extra()
    from ..training import lee2008_experiments
    from ..training.job import Job

    return lee2008_experiments.tables(Job(DS1, notify, with_progress, lead=lead), DS2)
