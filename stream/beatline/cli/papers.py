"""`beatline evaluate --paper`, for the papers whose experiments train their own models."""

from importlib import import_module
from typing import TYPE_CHECKING

from .console import notify
from .train import require_training_extra

if TYPE_CHECKING:
    from ..evaluation.tables import Table

TRAINED = "lee2008", "song2005", "kim2016"


def repeat(paper: str, lead: str | None) -> list["Table"]:
    from .tables import with_progress

    require_training_extra()
    from ..training.job import Job

    experiments = import_module(f"..training.{paper}_experiments", __package__)
    tables: list[Table] = experiments.tables(
        Job(experiments.RECORDS, notify, with_progress, lead=lead)
    )
    return tables
