"""The beats that the streaming detector itself finds in a recording, with their true classes."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatline.core.schema import LABELS, UNREADABLE
from beatline.core.stages import Profile
from beatline.engine.beat_loops import LOOPS
from beatline.engine.columns import Beats, Findings
from beatline.engine.plan import Plan
from beatline.engine.stream import Models, Stream
from beatline.engine.workspace import BEAT_FEATURES, KeptRows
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


def keep_rows(recording: Recording, plan: Plan, *tables: int) -> tuple[Beats, list[NDArray[Any]]]:
    """Find beats as the plan does, but label them by the rules. Give those and the tables."""
    models = Models(network=plan.parts.network)
    stream = Stream(LOOPS[Profile.WHOLE], recording.fs, recording.units, models)
    stream.kept = KeptRows(*tables)
    stream.feed(recording.signal)
    return stream.finish().beats, stream.kept.tables()


def label_beats(recording: Recording, plan: Plan) -> Findings:
    """As a detector does, even if the plan has no model for VF yet."""
    stream = Stream(
        LOOPS[Profile.WHOLE], recording.fs, recording.units, plan.parts, None, plan.limits
    )
    stream.feed(recording.signal)
    return stream.finish()


def find_examples(recording: Recording, plan: Plan) -> Examples:
    beats, (features,) = keep_rows(recording, plan, BEAT_FEATURES)
    found, reference = as_annotations(beats, recording.fs), recording.reference
    truths = np.full(len(beats), UNLABELLED)
    for truth, call in pair(reference, found):
        if call is not None:
            truths[call] = NO_BEAT if truth is None else reference.labels[truth]
    readable = beats.label != LABELS[UNREADABLE]
    return Examples(features, truths, readable, found, reference)
