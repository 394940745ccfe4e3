"""Turn a detector's settings into the parts of a stream, with each model loaded once."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from . import _hrv
from ._methods import METHODS
from ._models import AF, HRV, KIM, LEE, SONG, SVM, VF, Judge, Shelf
from ._scale import UNKNOWN_GAIN
from ._settings import check_choice
from ._stream import Judges, Run, Stream
from .core import features, irregularity, windows
from .errors import BeatlineError
from .limits import Limits
from .results import Analysis

if TYPE_CHECKING:
    from beatline_models.inference import Model

DEFAULT, QRS, CHO, RULES = "default", "qrs", "cho2009", "rules"
_METHODS = DEFAULT, QRS, CHO, SONG, KIM
# A classifier's name is that of its model, then that of an operating point if it has several.
_CLASSIFIERS = (SVM, RULES, LEE, f"{LEE}-se90", f"{LEE}-sp90", f"{LEE}-closest")
_STAGES = 3  # scores of a beat classifier


@dataclass(frozen=True)
class Plan:
    """It has no state, so any number of streams and threads may share one."""

    method: str
    judges: Mapping[str, Judge] = field(default_factory=dict)
    limits: Limits = field(default_factory=Limits)

    @property
    def monitors(self) -> bool:
        """Whether its streams tell episodes, quality and HRV."""
        return VF in self.judges

    def with_model(self, model: "Model") -> "Plan":
        return replace(self, judges={**self.judges, model.card.feature_set: judge(model)})

    def analyze(self, signal: NDArray[np.number], fs: float, units: str) -> Analysis:
        run = self.start(fs, units)
        run.feed(signal)
        return run.finish()

    def start(self, fs: float, units: str, start: int = 0) -> Run:
        for name in (LEE, SONG):
            if name in self.judges and units == UNKNOWN_GAIN:
                raise BeatlineError(
                    f"{name} reads amplitudes, so it needs units of mV, uV or V, not counts"
                )
        if self.method == SONG:
            from .papers.song2005_stream import SongStream

            return SongStream(self.judges[SONG], fs, units, start)
        labeller = None
        if LEE in self.judges:
            from .papers import lee2008

            labeller = lee2008.Labeller(self.judges[LEE], fs, units)
        method = METHODS[DEFAULT if self.method == KIM else self.method]
        judges = Judges(*map(self.judges.get, (SVM, VF, AF, KIM if self.method == KIM else HRV)))
        limits = self.limits if self.monitors else None
        return Stream(method, fs, units, judges, labeller, limits, start)


def make_plan(
    method: object = DEFAULT, classifier: object = None, model: object = None, limits: object = None
) -> Plan:
    method = check_choice("method", method, _METHODS)
    if classifier is not None:
        classifier = check_choice("classifier", classifier, _CLASSIFIERS)
        if method in (QRS, CHO, SONG):
            raise BeatlineError(f"the method {method} labels beats in its own way: drop classifier")
    if not isinstance(limits, Limits | None):
        raise BeatlineError(f"limits must be a beatline.Limits, not {type(limits).__name__}")
    subject = f"the classifier {RULES}" if classifier == RULES else f"the method {method}"
    if limits is not None and (method in (QRS, CHO, SONG) or classifier == RULES):
        raise BeatlineError(f"{subject} has no limits to set: drop one or the other")
    if method in (QRS, CHO) or classifier == RULES:
        if model is not None:
            raise BeatlineError(f"{subject} uses no model: drop one or the other")
        if method == KIM:
            raise BeatlineError(f"the method {KIM} needs the models: drop {subject}")
        return Plan(method)

    shelf = Shelf(model)
    if method == SONG:
        models = [shelf.take(SONG)]
    else:
        name, _, point = (classifier or (LEE if shelf.own_kind == LEE else SVM)).partition("-")
        models = [
            shelf.take(name, point),
            *map(shelf.take, (VF, AF, KIM if method == KIM else HRV)),
        ]
    shelf.check_used()
    return Plan(method, {m.card.feature_set: judge(m) for m in models}, limits or Limits())


def judge(model: "Model") -> Judge:
    kind = model.card.feature_set
    if kind == LEE:
        from .papers import lee2008

        return Judge.of(model, lee2008.NAMES, lee2008.VERSION, _STAGES)
    if kind == SONG:
        from .papers import song2005

        return Judge.of(model, song2005.NAMES, song2005.VERSION, len(song2005.CLASSES))
    names, version, scores = {
        SVM: (features.NAMES, features.VERSION, _STAGES),
        VF: (windows.NAMES, windows.VERSION, len(windows.SCORES)),
        AF: (irregularity.NAMES, irregularity.VERSION, 1),
        HRV: (_hrv.NAMES, _hrv.VERSION, 1),
        KIM: (_hrv.NAMES, _hrv.VERSION, 1),
    }[kind]
    return Judge.of(model, names, version, scores)
