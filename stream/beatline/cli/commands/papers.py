"""`beatline evaluate --paper`, for the papers whose experiments train their own models."""

from importlib import import_module
from typing import TYPE_CHECKING

from beatline.cli.console import notify

from .train import require_training_extra

if TYPE_CHECKING:
    from beatline.evaluation.tables import Table

TRAINED = "lee2008", "song2005", "kim2016"


def repeat(paper: str, lead: str | None) -> list["Table"]:
    from beatline.cli.tables import with_progress

    require_training_extra()
    from beatline.training.job import Job

    experiments = import_module(f"beatline.papers.{paper}.experiments")
    tables: list[Table] = experiments.tables(
        Job(experiments.RECORDS, notify, with_progress, lead=lead)
    )
    return tables
