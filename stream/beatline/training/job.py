"""What a training run or an experiment is given, and what it gives back."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from beatline.engine.plan import Plan, make_plan
from beatline.evaluation.beats import LEARNING_PERIOD
from beatline.evaluation.datasets import short_name
from beatline.evaluation.parallel import on_every_core
from beatline.evaluation.records import Recording, read_recording
from beatline.evaluation.tables import Table
from beatline.sources.source import Notify
from beatline_models.inference import Model
from beatline_models.stages import CLASSES

_BOTH_LEADS = "0", "1"
_ONE_LEAD = "cudb/"
_FOLDS = 5
_ENOUGH_BEATS = 50  # of a class; no more than a hint to the user

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Job:
    records: Sequence[str]
    notify: Notify
    progress: Callable[[Iterable[Any], int, str], Iterable[Any]]
    seed: int = 0
    lead: str | None = None
    shipped: bool = False  # whether these are our own training records, not a user's
    earlier: Sequence[Model] = ()  # trained just before, and so used in place of the installed ones

    @cached_property
    def plan(self) -> Plan:
        """The detector that the new model will be a part of."""
        return reduce(Plan.with_model, self.earlier, make_plan())

    @property
    def start(self) -> float:
        """Seconds before scoring starts. A user's records may be shorter than EC57's wait."""
        return LEARNING_PERIOD if self.shipped else 0.0

    @property
    def labels(self) -> list[str]:
        """The records' names for a model file, which should not give away a user's folders."""
        return [short_name(name) for name in self.records]

    def read_leads(self, record: str) -> list[Recording]:
        """Every lead of our own records. A user's second signal may not be an ECG."""
        both = self.shipped and not record.startswith(_ONE_LEAD)
        leads = _BOTH_LEADS if both else (self.lead,)
        return [read_recording(record, lead, self.notify) for lead in leads]

    def warn_of_rare_classes(self, labels: NDArray[np.str_]) -> None:
        for label in CLASSES:
            if (count := np.sum(labels == label)) < _ENOUGH_BEATS:
                self.notify(
                    f"the records have {count} {label} beats: too few to learn {label} well"
                )

    def fit_folds(
        self, fit: Callable[[Sequence[_Item], int], _Result], patients: Sequence[_Item]
    ) -> tuple[list[_Result], _Result]:
        """A model for each fold, which leaves out the patients `fold::folds`, and one for all."""
        folds = min(_FOLDS, len(patients)) if len(patients) > 1 else 0
        groups = [[p for i, p in enumerate(patients) if i % folds != fold] for fold in range(folds)]
        *held_out, final = self.each("Training", lambda g: fit(g, self.seed), [*groups, patients])
        return held_out, final

    def each(
        self, label: str, work: Callable[[_Item], _Result], items: Sequence[_Item]
    ) -> list[_Result]:
        """On every core. Each item gets one thread, so the result is the same on any number."""
        with threadpool_limits(1):
            return list(self.progress(on_every_core(work, items), len(items), label))


class Trained(NamedTuple):
    content: bytes  # the ONNX file
    tables: list[Table]
