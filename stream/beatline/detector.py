"""The two ways in: `Detector` for a stream, and `analyze` for a whole signal."""

from os import PathLike

from numpy.typing import ArrayLike

from ._plan import make_plan
from ._settings import check_rate, check_samples, check_units
from .events import Event
from .limits import Limits
from .results import Analysis


class Detector:
    """Tells the beats, the rhythm and the signal's quality in one lead, as its samples arrive.

    `fs` is the sampling rate, 100 to 2000 Hz. `units` is "mV", "uV", "V", or "counts" if the gain
    is unknown. `method` is "default", or a paper as published: "cho2009", "song2005" or "kim2016".
    `classifier` names what labels the beats: "svm", "lee2008", None for the best that there is, or
    "rules", which gives peaks and beats alone. `model` is the path of an ONNX file from
    `beatline train`, or of a folder of them, to use in place of ours. `limits` say when episodes
    start.

    Use one detector for each lead, from one thread at a time.
    """

    def __init__(
        self,
        fs: float,
        units: str = "mV",
        *,
        method: str = "default",
        classifier: str | None = None,
        model: str | PathLike[str] | None = None,
        limits: Limits | None = None,
    ) -> None:
        self._fs = check_rate(fs)
        self._units = check_units(units)
        self._plan = make_plan(method, classifier, model, limits)
        self._stream = self._plan.start(self._fs, self._units)

    def push(self, block: ArrayLike) -> list[Event]:
        """Take a number, a list or an array, and give the events that it completes.

        NaN is a missing sample, and `LEAD_OFF`, an infinity, one taken while a lead is off. How
        samples are split into blocks changes no event.
        """
        self._stream.feed(check_samples(block))
        return self._stream.take_results().events() if self._stream.has_results else []

    def flush(self) -> list[Event]:
        """Give the events still pending at the end of the signal, and end every open episode.

        After this the detector learns the patient afresh, and its times carry on.
        """
        ended = self._stream
        self._stream = self._plan.start(self._fs, self._units, ended.end)
        return ended.finish().events()


def analyze(
    signal: ArrayLike,
    fs: float,
    units: str = "mV",
    *,
    method: str = "default",
    classifier: str | None = None,
    model: str | PathLike[str] | None = None,
    limits: Limits | None = None,
) -> Analysis:
    """Run a `Detector` with these settings over a whole signal, and give its events as columns."""
    fs, units = check_rate(fs), check_units(units)
    return make_plan(method, classifier, model, limits).analyze(check_samples(signal), fs, units)
