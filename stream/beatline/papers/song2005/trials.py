"""One run of the paper's protocol: learn from some waves of a set of records, test the rest."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from sklearn.neural_network import MLPClassifier

from beatline.engine.resampling import Floats
from beatline_models.fuzzy import FuzzyClassifier

from .examples import Chosen, Examples, Kinds, LabelledWaves, draw
from .scoring import Figures, figures, with_average
from .training import COST, SIGMA, SVM_WAVES, Sample, draw_classes, fit_svm

_MLP_WAVES, _HIDDEN = 26_512, 10  # the paper's
_EPOCHS, _LEARNING_RATE = 40, 0.02  # ours
_RULES = 3  # for each class; ours, where the paper set its own by hand

Waves = Mapping[str, LabelledWaves]  # by record


@dataclass(frozen=True)
class Trial:
    records: Sequence[str]
    seed: int
    classifier: str = "SVM"
    reduction: str = "LDA"
    cost: float = COST
    sigma: float = SIGMA
    balanced: bool = True  # whether the classes are drawn by `SVM_WAVES`, or in their true shares


class Outcome(NamedTuple):
    tested: Chosen  # the waves of the trial's records that it did not learn from
    mixed: Figures  # on those
    unseen: Figures  # on all other records


def run(trial: Trial, waves: Waves) -> Outcome:
    own = Examples.of([waves[name] for name in trial.records], trial.seed)
    others = Examples.of([waves[name] for name in waves if name not in trial.records], trial.seed)
    drawn = _draw(trial, own.kinds)
    predict = _fit(trial, Sample.of(own, drawn))
    mixed, unseen = (
        figures(own, predict(own.features), ~drawn),
        figures(others, predict(others.features)),
    )
    return Outcome(~drawn, with_average(mixed), with_average(unseen))


def _draw(trial: Trial, kinds: Kinds) -> Chosen:
    everything = np.ones(len(kinds), bool)
    if trial.classifier == "MLP":
        return draw(everything, _MLP_WAVES, trial.seed)
    if not trial.balanced:
        return draw(everything, sum(SVM_WAVES), trial.seed)
    # From one half, so that a rare class keeps waves to test.
    return draw_classes(kinds, draw(everything, len(kinds) // 2, trial.seed), trial.seed)


def _fit(trial: Trial, sample: Sample) -> Callable[[Floats], Kinds]:
    if trial.classifier == "SVM":
        return fit_svm(sample, trial.reduction, trial.cost, trial.sigma).predict
    model: Any = FuzzyClassifier(_RULES, trial.seed)
    if trial.classifier == "MLP":
        model = MLPClassifier(
            _HIDDEN,
            "logistic",
            max_iter=_EPOCHS,
            learning_rate_init=_LEARNING_RATE,
            random_state=trial.seed,
        )
    reduce = sample.reduction(trial.reduction)
    model.fit(reduce(sample.features), sample.kinds)
    return lambda rows: np.asarray(model.predict(reduce(rows)))
