"""Turn a detector's settings into the parts of a stream, with each model loaded once."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from beatline.core.base.units import RATE
from beatline.core.features import beat_features, irregularity, windows
from beatline.core.heart import candidate_inputs, candidate_network
from beatline.core.stages import Profile
from beatline.errors import BeatlineError
from beatline.limits import Limits

from . import hrv, screening, verdict
from .beat_loops import LATER_STAGES, LOOPS
from .columns import Findings
from .methods import (
    DEFAULT,
    RULES,
    check_classifier,
    check_method,
    find_classifier,
    find_method,
    papers_features,
)
from .models import AF, HRV, QRS, SVM, VERDICT, VF, BoundModel, FeatureSet, ModelFiles
from .network_weights import quantise
from .stream import Models, Run, Stream

if TYPE_CHECKING:
    from beatline_models.inference import Model

_USUAL_LIMITS = Limits()
_STAGES, _SECOND_LOOKS = 3, 2  # scores of a beat classifier; not every one has the second kind
_FEATURE_SETS = {
    each.kind: each
    for each in (
        FeatureSet(QRS, candidate_inputs.NAMES, candidate_network.VERSION, (1,)),
        FeatureSet(
            SVM, beat_features.NAMES, beat_features.VERSION, (_STAGES + _SECOND_LOOKS, _STAGES)
        ),
        FeatureSet(VF, windows.NAMES, windows.VERSION, (len(windows.SCORES),)),
        FeatureSet(AF, irregularity.NAMES, irregularity.VERSION, (3, 2, 1)),
        FeatureSet(HRV, hrv.NAMES, hrv.VERSION, (1,)),
        FeatureSet(VERDICT, verdict.NAMES, verdict.VERSION, (len(verdict.VERDICTS),)),
    )
}


@dataclass(frozen=True)
class Plan:
    """It has no state, so any number of streams and threads may share one."""

    method: str
    models: Mapping[str, BoundModel] = field(default_factory=dict)
    limits: Limits = field(default_factory=Limits)

    @property
    def has_rhythm(self) -> bool:
        """Whether its streams report episodes, quality and HRV."""
        return VF in self.models

    @property
    def has_episodes(self) -> bool:
        return self.has_rhythm or find_method(self.method).start_run is not None

    @cached_property
    def parts(self) -> Models:
        """The models as a stream takes them."""
        beats, vf, af = map(self.models.get, (SVM, VF, AF))
        own = find_method(self.method).own_model
        forest, screen = (
            self.models.get(own.kind if own else HRV),
            screening.prepare(beats) if beats else None,
        )
        found = Models(
            beats, vf, af, hrv.Forest(forest, bool(own)) if forest else None, screen=screen
        )
        if QRS not in self.models:
            return found
        model, columns = self.models[QRS].model, self.models[QRS].columns
        weights = quantise(model.parameters(), columns, candidate_network.WEIGHTS, model.name)
        return replace(found, network=weights)

    def with_model(self, model: "Model") -> "Plan":
        return replace(self, models={**self.models, model.card.feature_set: bind(model)})

    def load_kernels(self) -> None:
        """Or compile them, so that the first samples of a device do not wait for it."""
        self.analyze(np.zeros(1), RATE, "mV")
        if self.has_rhythm:
            for stage in LATER_STAGES:
                stage()

    def analyze(self, signal: NDArray[np.number], fs: float, units: str) -> Findings:
        run = self.start_recording(fs, units)
        run.feed(signal)
        return run.finish()

    def start_recording(self, fs: float, units: str) -> Run:
        """A run that may end in a verdict."""
        if not self.has_rhythm:
            return self.start(fs, units)
        own = self.models.get(VERDICT)
        return verdict.WithVerdict(
            self.start_stream(fs, units), fs, lambda: own or _shipped_verdict()
        )

    def start(self, fs: float, units: str, start: int = 0) -> Run:
        method = find_method(self.method)
        if method.start_run and method.own_model:
            return method.start_run(self.models[method.own_model.kind], fs, units, start)
        return self.start_stream(fs, units, start)

    def start_stream(self, fs: float, units: str, start: int = 0) -> Stream:
        method, labeller = find_method(self.method), None
        for kind in self.models.keys() - _FEATURE_SETS:
            if classifier := find_classifier(kind):
                labeller = classifier.start(self.models[kind], fs, units)
        loop = LOOPS[Profile.RULES] if method.has_rhythm and not self.has_rhythm else method.loop
        assert loop
        limits = self.limits if self.has_rhythm else None
        return Stream(loop, fs, units, self.parts, labeller, limits, start)


def make_plan(
    method: object = DEFAULT, classifier: object = None, model: object = None, limits: object = None
) -> Plan:
    method = check_method(method)
    found = find_method(method)
    if classifier is not None:
        classifier = check_classifier(classifier)
        if not found.has_rhythm:
            raise BeatlineError(f"the method {method} labels beats in its own way: drop classifier")
    if not isinstance(limits, Limits | None):
        raise BeatlineError(f"limits must be a beatline.Limits, not {type(limits).__name__}")
    subject = f"the classifier {RULES}" if classifier == RULES else f"the method {method}"
    if limits is not None and (not found.has_rhythm or classifier == RULES):
        raise BeatlineError(f"{subject} has no limits to set: drop one or the other")
    if not (found.has_rhythm or found.own_model) or classifier == RULES:
        if model is not None:
            raise BeatlineError(f"{subject} uses no model: drop one or the other")
        if found.own_model:
            raise BeatlineError(f"the method {method} needs the models: drop {subject}")
        return Plan(method)

    load = _load_shipped if model is None else _load
    return load(method, classifier, model, limits or _USUAL_LIMITS)


def _load(method: str, classifier: str | None, model: object, limits: Limits) -> Plan:
    files, found = ModelFiles(model), find_method(method)
    models = [files.take(found.own_model.kind)] if found.own_model else []
    if found.has_rhythm:
        is_papers = files.own_kind not in (None, *_FEATURE_SETS) and find_classifier(files.own_kind)
        # A classifier's name is that of its model, then that of an operating point.
        name, _, point = (classifier or (is_papers and files.own_kind) or SVM).partition("-")
        models += [files.take(name, point), *map(files.take, (QRS, VF, AF))]
        models += [] if found.own_model else [files.take(HRV)]
        models += [files.take(VERDICT)] if files.has_own(VERDICT) else []
    files.check_used()
    return Plan(method, {m.card.feature_set: bind(m) for m in models}, limits)


# Binding and quantising take as long as two minutes of ECG. A user's files may change, ours not.
_load_shipped = lru_cache(maxsize=8)(_load)


@cache
def _shipped_verdict() -> BoundModel:
    """It is loaded late, as a stream never needs it."""
    return bind(ModelFiles(None).take(VERDICT))


def bind(model: "Model") -> BoundModel:
    kind = model.card.feature_set
    return BoundModel.of(model, _FEATURE_SETS.get(kind) or papers_features(kind))
