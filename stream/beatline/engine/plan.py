"""Turn a detector's settings into the parts of a stream, with each model loaded once."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from beatline.core.base.units import RATE
from beatline.core.beats import features
from beatline.core.qrs import candidate_network
from beatline.core.rhythm import irregularity, windows
from beatline.errors import BeatlineError
from beatline.limits import Limits
from beatline.papers.kim2016 import method as kim2016
from beatline.results import Analysis

from . import screening, verdict
from .beat_loops import LATER_STAGES, METHODS
from .models import AF, HRV, KIM, LEE, QRS, SONG, SVM, VERDICT, VF, BoundModel, ModelFiles
from .network_weights import quantise
from .scaling import UNKNOWN_GAIN
from .settings import check_choice
from .stream import Models, Run, Stream

if TYPE_CHECKING:
    from beatline_models.inference import Model

DEFAULT, PEAKS_ONLY, CHO, RULES = "default", "qrs", "cho2009", "rules"
_SUSTAINED = f"{SONG}-sustained"
SONG_METHODS = SONG, _SUSTAINED
_METHODS = DEFAULT, PEAKS_ONLY, CHO, *SONG_METHODS, KIM
_OWN_LABELS = PEAKS_ONLY, CHO, *SONG_METHODS  # these have no classifier and no limits
# A classifier's name is that of its model, then that of an operating point if it has several.
_CLASSIFIERS = (SVM, RULES, LEE, f"{LEE}-se90", f"{LEE}-sp90", f"{LEE}-closest")
_USUAL_LIMITS = Limits()
_STAGES, _SECOND_LOOKS = 3, 2  # scores of a beat classifier; not every one has the second kind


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

    @cached_property
    def parts(self) -> Models:
        """The models as a stream takes them."""
        beats, vf, af, hrv = map(self.models.get, (SVM, VF, AF, KIM if self.method == KIM else HRV))
        found = Models(beats, vf, af, hrv, screen=screening.prepare(beats) if beats else None)
        if QRS not in self.models:
            return found
        model = self.models[QRS].model
        return replace(
            found, network=quantise(model.parameters(), candidate_network.WEIGHTS, model.name)
        )

    def with_model(self, model: "Model") -> "Plan":
        return replace(self, models={**self.models, model.card.feature_set: bind(model)})

    def load_kernels(self) -> None:
        """Or compile them, so that the first samples of a device do not wait for it."""
        self.analyze(np.zeros(1), RATE, "mV")
        if self.has_rhythm:
            for stage in LATER_STAGES:
                stage()

    def analyze(self, signal: NDArray[np.number], fs: float, units: str) -> Analysis:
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
        if self.method not in SONG_METHODS:
            return self.start_stream(fs, units, start)
        from beatline.papers.song2005.stream import SongStream

        _check_calibrated(SONG, units)
        return SongStream(self.models[SONG], fs, units, start, self.method == _SUSTAINED)

    def start_stream(self, fs: float, units: str, start: int = 0) -> Stream:
        labeller = None
        if LEE in self.models:
            from beatline.papers.lee2008 import method as lee2008

            _check_calibrated(LEE, units)
            labeller = lee2008.Labeller(self.models[LEE], fs, units)
        method = METHODS[DEFAULT if self.method == KIM else self.method]
        limits = self.limits if self.has_rhythm else None
        return Stream(method, fs, units, self.parts, labeller, limits, start)


def _check_calibrated(name: str, units: str) -> None:
    if units == UNKNOWN_GAIN:
        raise BeatlineError(
            f"{name} reads amplitudes, so it needs units of mV, uV or V, not counts"
        )


def make_plan(
    method: object = DEFAULT, classifier: object = None, model: object = None, limits: object = None
) -> Plan:
    method = check_choice("method", method, _METHODS)
    if classifier is not None:
        classifier = check_choice("classifier", classifier, _CLASSIFIERS)
        if method in _OWN_LABELS:
            raise BeatlineError(f"the method {method} labels beats in its own way: drop classifier")
    if not isinstance(limits, Limits | None):
        raise BeatlineError(f"limits must be a beatline.Limits, not {type(limits).__name__}")
    subject = f"the classifier {RULES}" if classifier == RULES else f"the method {method}"
    if limits is not None and (method in _OWN_LABELS or classifier == RULES):
        raise BeatlineError(f"{subject} has no limits to set: drop one or the other")
    if method in (PEAKS_ONLY, CHO) or classifier == RULES:
        if model is not None:
            raise BeatlineError(f"{subject} uses no model: drop one or the other")
        if method == KIM:
            raise BeatlineError(f"the method {KIM} needs the models: drop {subject}")
        return Plan(method)

    load = _load_shipped if model is None else _load
    return load(method, classifier, model, limits or _USUAL_LIMITS)


def _load(method: str, classifier: str | None, model: object, limits: Limits) -> Plan:
    files = ModelFiles(model)
    if method in SONG_METHODS:
        models = [files.take(SONG)]
    else:
        name, _, point = (classifier or (LEE if files.own_kind == LEE else SVM)).partition("-")
        models = [
            files.take(name, point),
            *map(files.take, (QRS, VF, AF, KIM if method == KIM else HRV)),
        ]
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
    if kind == LEE:
        from beatline.papers.lee2008 import method as lee2008

        return BoundModel.of(model, lee2008.NAMES, lee2008.VERSION, _STAGES)
    if kind == SONG:
        from beatline.papers.song2005 import method as song2005

        return BoundModel.of(model, song2005.NAMES, song2005.VERSION, len(song2005.CLASSES))
    names, version, scores = {
        QRS: (candidate_network.NAMES, candidate_network.VERSION, [1]),
        SVM: (features.NAMES, features.VERSION, [_STAGES + _SECOND_LOOKS, _STAGES]),
        VF: (windows.NAMES, windows.VERSION, [len(windows.SCORES)]),
        AF: (irregularity.NAMES, irregularity.VERSION, [2, 1]),
        HRV: (kim2016.NAMES, kim2016.VERSION, [1]),
        KIM: (kim2016.NAMES, kim2016.VERSION, [1]),
        VERDICT: (verdict.NAMES, verdict.VERSION, [len(verdict.VERDICTS)]),
    }[kind]
    return BoundModel.of(model, names, version, *scores)
