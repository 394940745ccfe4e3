"""Train the boosted trees that give a short recording its verdict, on the hand-held strips."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beatline.engine import verdict
from beatline.engine.models import VERDICT
from beatline.engine.resampling import Floats
from beatline.errors import BeatlineError
from beatline.evaluation.records import Recording
from beatline.evaluation.strips import VERDICT_OF, Outcome, Strip, strip_table
from beatline_models.boosting import SETTINGS, Boosting
from beatline_models.card import DEFAULT_POINT

from .job import Job, Trained
from .wearable_data import HAND_HELD, hand_held_strips

_THRESHOLDS = [0.0, 0.0, 0.0, 0.5]  # log odds; a doubtful strip is better read than refused


class _Example(NamedTuple):
    strip: Strip
    features: Floats
    allowed: NDArray[np.bool_]
    outcome: Outcome


def train(job: Job) -> Trained:
    if not job.shipped:
        raise BeatlineError(f"the {VERDICT} model learns from {HAND_HELD} alone: name no records")
    examples = job.each("Measuring", lambda pair: _example(job, *pair), hand_held_strips(job))
    held_out, final = job.fit_folds(_fit, examples)
    pairs = []
    for fold, model in enumerate(held_out):
        unseen = examples[fold :: len(held_out)]
        margins = model.predict(np.array([one.features for one in unseen])) - _THRESHOLDS
        pairs += [
            (one.strip, one.outcome._replace(verdict=verdict.choose(row, one.allowed)))
            for one, row in zip(unseen, margins, strict=True)
        ]
    table = strip_table(f"{len(held_out)}-fold by record", pairs)
    points, scores = {DEFAULT_POINT: _THRESHOLDS}, {table.title: table.rows[-1]}
    features = np.array([one.features for one in examples])
    learnt = features, [one.strip.rhythm for one in examples]
    card = job.card(VERDICT, verdict.VERSION, verdict.NAMES, points, scores, learnt, SETTINGS)
    return Trained(final.export(card, features), [table])


def _example(job: Job, strip: Strip, recording: Recording) -> _Example:
    stream = job.plan.start_stream(recording.fs, recording.units)
    stream.kept = kept = verdict.keep()
    stream.feed(recording.signal)
    result, seconds = stream.finish(), recording.seconds
    features = verdict.describe(result, kept, seconds)
    return _Example(strip, features, verdict.allowed(result, seconds), Outcome.of(result, seconds))


def _fit(examples: Sequence[_Example], seed: int) -> Boosting:
    classes = [verdict.VERDICTS.index(VERDICT_OF[one.strip.rhythm]) for one in examples]
    return Boosting.fit(np.array([one.features for one in examples]), np.array(classes), seed)
