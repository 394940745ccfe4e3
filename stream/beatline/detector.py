"""The two ways in: `Detector` for a stream, and `analyze` for a whole signal."""

from numpy.typing import ArrayLike

from ._methods import METHODS
from ._settings import check_choice, check_rate, check_samples, check_units
from ._stream import Stream
from .errors import BeatlineError
from .events import Event
from .results import Analysis

_CLASSIFIERS = ("rules",)


class Detector:
    """Finds and labels beats in one lead, as its samples arrive.

    `fs` is the sampling rate, 100 to 2000 Hz. `units` is "mV", "uV", "V", or "counts" if the gain
    is unknown. `method` is "default", or "cho2009" for that paper as published. `classifier` names
    what labels the default method's beats: "rules", or None for the best that there is.

    Use one detector for each lead, from one thread at a time.
    """

    def __init__(
        self,
        fs: float,
        units: str = "mV",
        *,
        method: str = "default",
        classifier: str | None = None,
    ) -> None:
        self._fs = check_rate(fs)
        self._units = check_units(units)
        self._method = METHODS[check_choice("method", method, METHODS)]
        if classifier is not None:
            check_choice("classifier", classifier, _CLASSIFIERS)
            if method != "default":
                raise BeatlineError(f"the method {method} labels its own beats: drop classifier")
        self._stream = Stream(self._method, self._fs, self._units)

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
        self._stream = Stream(self._method, self._fs, self._units, start=ended.end)
        return ended.finish().events()


def analyze(
    signal: ArrayLike,
    fs: float,
    units: str = "mV",
    *,
    method: str = "default",
    classifier: str | None = None,
) -> Analysis:
    """Run a `Detector` with these settings over a whole signal, and give its events as columns."""
    stream = Detector(fs, units, method=method, classifier=classifier)._stream
    stream.feed(check_samples(signal))
    return stream.finish()
