"""The two ways in: `Detector` for a stream, and `analyze` for a whole signal."""

from os import PathLike

from numpy.typing import ArrayLike

from ._classifiers import choose_labeller
from ._methods import METHODS
from ._settings import check_choice, check_rate, check_samples, check_units
from ._stream import Stream
from .events import Event
from .results import Analysis


class Detector:
    """Finds and labels beats in one lead, as its samples arrive.

    `fs` is the sampling rate, 100 to 2000 Hz. `units` is "mV", "uV", "V", or "counts" if the gain
    is unknown. `method` is "default", or "cho2009" for that paper as published. `classifier` names
    what labels the default method's beats: "svm", "rules", "lee2008", or None for the best that
    there is. `model` is the path of an ONNX file from `beatline train`, to use in place of ours.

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
    ) -> None:
        self._fs = check_rate(fs)
        self._units = check_units(units)
        self._method = METHODS[check_choice("method", method, METHODS)]
        self._new_labeller = choose_labeller(method, classifier, model, self._fs, self._units)
        self._stream = self._new_stream(start=0)

    def push(self, block: ArrayLike) -> list[Event]:
        """Take a number, a list or an array, and give the events that it completes.

        NaN or an infinity is a missing sample. How samples are split into blocks changes no event.
        """
        self._stream.feed(check_samples(block))
        return self._stream.take_results().events() if self._stream.has_results else []

    def flush(self) -> list[Event]:
        """Give the events still pending at the end of the signal.

        After this the detector learns the patient afresh, and its times carry on.
        """
        ended = self._stream
        self._stream = self._new_stream(start=ended.end)
        return ended.finish().events()

    def _new_stream(self, start: int) -> Stream:
        return Stream(self._method, self._fs, self._units, self._new_labeller(), start)


def analyze(
    signal: ArrayLike,
    fs: float,
    units: str = "mV",
    *,
    method: str = "default",
    classifier: str | None = None,
    model: str | PathLike[str] | None = None,
) -> Analysis:
    """Run a `Detector` with these settings over a whole signal, and give its events as columns."""
    stream = Detector(fs, units, method=method, classifier=classifier, model=model)._stream
    stream.feed(check_samples(signal))
    return stream.finish()
