"""The beats that the streaming detector itself finds in a recording, with their true classes."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatline.core.base.reports import LABELS, UNREADABLE
from beatline.engine.beat_loops import METHODS
from beatline.engine.resampling import Floats
from beatline.engine.stream import Models, Stream
from beatline.engine.workspace import BEAT_FEATURES, Rows, workspace
from beatline.evaluation.beats import NO_BEAT, Confusion, compare, pair
from beatline.evaluation.records import Recording, as_annotations
from beatline.sources.files.annotations import Annotations
from beatline_models.stages import CLASSES

UNLABELLED = "-"  # a detection in fibrillation, where the reference has no beats


@dataclass(frozen=True)
class Examples:
    features: NDArray[np.int16]
    truths: NDArray[np.str_]  # a class, NO_BEAT or UNLABELLED
    readable: NDArray[np.bool_]
    found: Annotations
    reference: Annotations

    @property
    def usable(self) -> NDArray[np.bool_]:
        """The beats that a model will be asked about, and whose right answer is known."""
        return self.readable & np.isin(self.truths, [*CLASSES, NO_BEAT])

    def score(self, classes: NDArray[np.intp], start: float) -> Confusion:
        """EC57's counts, had the detector given these classes."""
        labels = [LABELS[index] for index in np.where(self.readable, classes, UNREADABLE)]
        return compare(self.reference, replace(self.found, labels=labels), start)


class Collector:
    """A labeller that keeps some of the workspace's tables, and changes nothing."""

    def __init__(self, *tables: int) -> None:
        self._batches = {table: [workspace.table(table)[:0].copy()] for table in tables}

    def tables(self) -> list[NDArray[Any]]:
        return [np.concatenate(batches) for batches in self._batches.values()]

    def listen(self, chunk: Floats) -> None:
        pass

    def is_due(self, now: int) -> bool:
        return False

    def label(self, beats: Rows, features: NDArray[np.int16], now: int) -> Rows:
        for table, batches in self._batches.items():
            batches.append(workspace.table(table).copy())
        return beats


def find_examples(recording: Recording) -> Examples:
    collector = Collector(BEAT_FEATURES)
    stream = Stream(METHODS["default"], recording.fs, recording.units, Models(), collector)
    stream.feed(recording.signal)
    beats = stream.finish().beats
    found, reference = as_annotations(beats, recording.fs), recording.reference
    truths = np.full(len(beats), UNLABELLED)
    for truth, call in pair(reference, found):
        if call is not None:
            truths[call] = NO_BEAT if truth is None else reference.labels[truth]
    readable = beats.label != LABELS[UNREADABLE]
    return Examples(collector.tables()[0], truths, readable, found, reference)
