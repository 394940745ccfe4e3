"""`beatline train`."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from beatline.cli import options
from beatline.cli.console import notify
from beatline.cli.new_files import check_replaceable, replace_whole
from beatline.errors import BeatlineError
from beatline.extras import require_extra

_TRAINABLE = "svm", "vf", "af", "hrv", "lee2008", "song2005", "kim2016", "qrs", "verdict"


def train(
    records: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="RECORDS",
            help="Annotated WFDB records, folders or sets. Default: rebuild every shipped model.",
        ),
    ] = None,
    out: Annotated[
        Path,
        typer.Option(metavar="PATH", help="A folder for the models, or for one, a .onnx file."),
    ] = Path("trained"),
    classifier: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help=f"Train only one of {', '.join(_TRAINABLE)}. With RECORDS: svm."
        ),
    ] = None,
    lead: options.Lead = None,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="For all random choices.")] = 0,
    force: Annotated[bool, typer.Option("--force", help="Replace files that exist.")] = False,
    json: Annotated[bool, typer.Option("--json", help="Print the scores as JSON.")] = False,
) -> None:
    """Train the models, cross-validate them by record, and export them to ONNX."""
    from beatline.cli.tables import print_tables, with_progress
    from beatline.engine.settings import check_choice
    from beatline.evaluation.datasets import expand
    from beatline_models.card import ModelError

    if classifier is not None:
        names = [check_choice("--classifier", classifier, _TRAINABLE)]
    else:
        names = ["svm"] if records else list(_TRAINABLE)
    if lead is not None and not records:
        raise BeatlineError("the shipped models have their own leads: drop --lead, or name records")
    require_training_extra()
    own_records = expand(records, notify) if records else None
    paths = _prepare(out, names, force)

    from beatline.cli.recipes import RECIPES
    from beatline.training.job import Job
    from beatline_models.inference import Model, from_bytes, shipped

    tables = []
    made: dict[str, Model] = {}
    for name in (name for name in RECIPES if name in paths):
        recipe = RECIPES[name]
        chosen = own_records or recipe.records
        notify(f"training {name} on {len(chosen)} record(s)")
        if own_records and len(own_records) == 1:
            notify("one record cannot be cross-validated, so the model has no scores")
        try:
            upstream = [made.get(other) or shipped(other) for other in recipe.upstream]
            job = Job(chosen, notify, with_progress, seed, lead, not records, upstream)
            trained = recipe.follow(job)
        except ModelError as error:
            raise BeatlineError(str(error)) from error
        replace_whole(paths[name], trained.content)
        notify(f"wrote {paths[name]}: use it with --model")
        made[name] = from_bytes(trained.content, name)
        tables += trained.tables
    print_tables(tables, json)


def require_training_extra() -> None:
    require_extra("train", "sklearn", "skl2onnx", "pywt")


def _prepare(out: Path, names: list[str], force: bool) -> dict[str, Path]:
    """Fail before the minutes of training, not after them."""
    if out.suffix.lower() == ".onnx" and len(names) > 1:
        raise BeatlineError("one file holds one model: give --out a folder, or add --classifier")
    paths = [out] if out.suffix.lower() == ".onnx" else [out / f"{name}.onnx" for name in names]
    with suppress(OSError):  # the checks name the cause
        paths[0].parent.mkdir(parents=True, exist_ok=True)
    for path in paths:
        check_replaceable(path, force)
    return dict(zip(names, paths, strict=True))
