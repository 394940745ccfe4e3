"""`beatline evaluate`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from beatline.cli import options
from beatline.cli.console import notify
from beatline.errors import BeatlineError

from . import papers

if TYPE_CHECKING:
    from beatline.evaluation.beats import Confusion
    from beatline.evaluation.records import Score, Trial
    from beatline.evaluation.tables import Table

_PAPERS = "cho2009", *papers.TRAINED


def evaluate(
    records: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="RECORDS",
            help="mitdb, ds1, ds2, nstdb, svdb52, cinc2017, cpsc2019, ludb, qtdb, edb, chapman, "
            "ptbxl, another database, a record, or a folder of records, strips or bedside "
            "alarms. Default: mitdb.",
        ),
    ] = None,
    method: Annotated[str | None, options.METHOD] = None,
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
        typer.Option(metavar="NAME", help=f"Repeat a paper's experiments: {', '.join(_PAPERS)}."),
    ] = None,
    intervals: Annotated[
        bool, typer.Option("--intervals", help="Score AF from the records' beats, not their ECG.")
    ] = False,
    blocks: Annotated[
        bool, typer.Option("--blocks", help="Wipe out every third beat, and score av_block.")
    ] = False,
    json: options.JsonTables = False,
) -> None:
    """Score beats, runs, episodes and alarms against a reference, by ANSI/AAMI EC57."""
    from beatline.cli.tables import print_tables
    from beatline.engine.plan import make_plan
    from beatline.engine.settings import check_choice
    from beatline.evaluation.records import Trial

    if paper is not None:
        check_choice("--paper", paper, _PAPERS)
        if records or intervals or blocks:
            raise BeatlineError("--paper uses the paper's own records and signals: name no others")
    chooses_detector = method or classifier or model
    if paper in papers.TRAINED:
        if chooses_detector or annotations:
            raise BeatlineError(f"--paper {paper} trains its own models: name no other detector")
        print_tables(papers.repeat(paper, lead), json)
        return
    if annotations and (chooses_detector or intervals):
        raise BeatlineError(
            "--annotations runs no detector: drop --method, --classifier, --model and --intervals"
        )
    plan = make_plan(method or paper or "default", classifier, model)
    trial = Trial(plan, lead, start, annotations, intervals)
    if paper:
        print_tables(_cho2009(trial, is_own=not (chooses_detector or annotations)), json)
    elif blocks:
        print_tables(_blocks(records or ["mitdb"], trial), json)
    else:
        print_tables(_tables(records or ["mitdb"], trial), json)


def _cho2009(trial: "Trial", is_own: bool) -> list["Table"]:
    """`is_own` says that the detector is the paper's."""
    from beatline.engine.plan import make_plan
    from beatline.papers.cho2009.experiments import OTHERS, RECORDS, headline, tables

    def beats(names: tuple[str, ...], trial: "Trial") -> dict[str, "Confusion"]:
        return {name: s.beats for name, s in _score(list(names), trial).items() if s.beats}

    ours = beats(RECORDS, trial)
    if not is_own:
        return tables(ours)
    default = beats(RECORDS, replace(trial, plan=make_plan()))
    return [*tables(ours), headline(ours, beats(OTHERS, trial), default)]


def _blocks(names: list[str], trial: "Trial") -> list["Table"]:
    from beatline.cli.tables import with_progress
    from beatline.evaluation.benchmarks import Scorer
    from beatline.evaluation.datasets import expand
    from beatline.evaluation.records import read_recording
    from beatline.evaluation.waves import blocks

    if trial.stored or trial.intervals or not trial.plan.has_rhythm:
        raise BeatlineError("--blocks scores av_block, and this detector does not raise it")
    records = expand(names, notify)
    outcomes = Scorer(trial, notify, with_progress).each(
        lambda name: blocks.score(read_recording(name, trial.lead, notify), trial.plan), records
    )
    return [blocks.block_table(dict(zip(records, outcomes, strict=True)))]


def _tables(names: list[str], trial: "Trial") -> list["Table"]:
    from beatline.cli.tables import with_progress
    from beatline.evaluation.benchmarks import Scorer, find_benchmark
    from beatline.evaluation.datasets import expand
    from beatline.evaluation.summary import summarize

    benchmarks = {name: find_benchmark(name, trial) for name in names}
    records = expand([name for name in names if not benchmarks[name]], notify)
    tables = summarize(_score(records, trial), trial.start) if records else []
    if records and not tables:
        raise BeatlineError("the reference has nothing that this detector can be scored on")
    for benchmark in filter(None, benchmarks.values()):
        tables += benchmark(Scorer(trial, notify, with_progress))
    return tables


def _score(names: list[str], trial: "Trial") -> dict[str, "Score"]:
    from beatline.cli.tables import with_progress
    from beatline.cli.warm_up import warm_up
    from beatline.evaluation.records import score_records

    if trial.stored and len(names) > 1 and "{}" not in trial.stored:
        raise BeatlineError("--annotations needs {} where each record's name goes")
    if not trial.stored:
        _warn_of_training_records(trial, names)
        warm_up(trial.plan)
    results = with_progress(score_records(names, trial, notify), len(names), "Scoring")
    scores = dict(zip(names, results, strict=True))
    if all(score.beats and not score.beats.qrs.reference for score in scores.values()):
        raise BeatlineError(f"no reference beat lies after {trial.start:g} s: try --start 0")
    return scores


def _warn_of_training_records(trial: "Trial", names: list[str]) -> None:
    from beatline.engine.models import HRV
    from beatline.evaluation.datasets import short_name
    from beatline.papers.kim2016.method import KIM

    for kind, bound in trial.plan.models.items():
        seen = sum(short_name(name) in bound.model.card.records for name in names)
        if seen and kind not in (HRV, KIM):  # the forests are not scored here
            notify(
                f"the {kind} model was trained on {seen} of these records, so it looks good there"
            )
