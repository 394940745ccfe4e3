"""What a training run or an experiment is given, and what it gives back."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from threadpoolctl import threadpool_limits

from beatline.engine.methods import DEFAULT
from beatline.engine.plan import Plan, make_plan
from beatline.evaluation.beats import LEARNING_PERIOD
from beatline.evaluation.datasets import short_name
from beatline.evaluation.parallel import on_every_core
from beatline.evaluation.records import Recording, read_intervals, read_recording
from beatline.evaluation.tables import Table
from beatline.sources.files.annotations import Annotations
from beatline.sources.source import Notify
from beatline_models.card import Card
from beatline_models.inference import Model
from beatline_models.stages import CLASSES

from .probe import PROBED, probe
from .provenance import Sources, digest, libraries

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
    upstream: Sequence[Model] = ()  # the models that make the new one's examples and scores
    sources: Sources = field(default_factory=Sources, init=False)

    @cached_property
    def plan(self) -> Plan:
        """A detector with the upstream models alone. An experiment has the installed ones."""
        if not self.upstream:
            return make_plan()
        return reduce(Plan.with_model, self.upstream, Plan(DEFAULT))

    @property
    def start(self) -> float:
        """Seconds before scoring starts. A user's records may be shorter than EC57's wait."""
        return LEARNING_PERIOD if self.shipped else 0.0

    def card(
        self,
        kind: str,
        version: int,
        features: Sequence[str],
        points: dict[str, list[float]],
        scores: dict[str, Any],
        examples: Iterable[ArrayLike],
        settings: Mapping[str, Any],
    ) -> Card:
        """Make it when all records have been read. `examples` are all that the model was fit to."""
        made_from: dict[str, Any] = {
            "databases": self.sources.by_database(),
            "examples": digest(*examples),
            "upstream": {model.card.feature_set: model.checksum for model in self.upstream},
            "settings": dict(settings),
            "libraries": libraries(),
        }
        if self.shipped and kind in PROBED:
            made_from["probe"] = probe(kind, self.plan, self.notify)
        # A model file should not give away a user's folders.
        records = [name if self.shipped else short_name(name) for name in self.records]
        return Card(kind, version, list(features), points, records, self.seed, scores, made_from)

    def read(self, record: str, lead: str | None, normal: str = "") -> Recording:
        recording = read_recording(record, lead, self.notify, normal)
        self.sources.add(record, recording.signal, recording.reference)
        return recording

    def read_intervals(self, record: str, normal: str = "") -> Annotations:
        reference = read_intervals(record, self.notify, normal)
        self.sources.add(record, [], reference)
        return reference

    def read_leads(self, record: str) -> list[Recording]:
        """Every lead of our own records. A user's second signal may not be an ECG."""
        both = self.shipped and not record.startswith(_ONE_LEAD)
        leads = _BOTH_LEADS if both else (self.lead,)
        return [self.read(record, lead) for lead in leads]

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
