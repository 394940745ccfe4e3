"""The detector for a stream. `library.py` has the ways in for files, devices and whole signals."""

from dataclasses import asdict
from os import PathLike
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .core.schema import Event
from .engine.plan import make_plan
from .engine.settings import check_rate, check_samples, check_units
from .engine.state import saved
from .engine.stream import Stream
from .errors import BeatlineError
from .limits import Limits

_EXACT = 2**53  # a float holds any whole number under this


class Detector:
    """Tells the beats, the rhythm and the signal's quality in one lead, as its samples arrive.

    `fs` is the sampling rate, 100 to 2000 Hz. `units` is "mV", "uV", "V", or "counts" if the gain
    is unknown. `method` is "default", "qrs" for R peaks alone, or a paper's: "cho2009", "kim2016",
    "song2005" or "song2005-sustained". `classifier` names what labels the beats: "svm", "lee2008",
    None for the best that there is, or "rules", which gives peaks and beats alone. `model` is the
    path of an ONNX file from `beatline train`, or of a folder of them, to use in place of ours.
    `limits` say when episodes start.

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
        self._choices = {"method": method, "classifier": classifier}
        self._limits, self._has_own_model = limits, model is not None
        self._stream = self._plan.start(self._fs, self._units)
        self._one = np.empty(1)  # making an array for a single sample would cost more than the work

    def push(self, block: ArrayLike) -> list[Event]:
        """Take a number, a list or an array, and give the events that it completes.

        NaN is a missing sample, and `LEAD_OFF`, an infinity, one taken while a lead is off. How
        samples are split into blocks changes no event.
        """
        if isinstance(block, float) or (type(block) is int and abs(block) < _EXACT):
            self._one[0] = block
            return self._stream.push(self._one)
        return self._stream.push(check_samples(block))

    def flush(self) -> list[Event]:
        """Give the events still pending at the end of the signal, and interrupt open episodes.

        After this the detector learns the patient afresh, and its times carry on.
        """
        ended = self._stream
        self._stream = self._plan.start(self._fs, self._units, ended.end)
        return ended.finish().events()

    def save(self) -> bytes:
        """The settings and all that it has learnt, for `restore`. The detector is not changed."""
        stream = self._stream_to_save()
        limits = self._limits and {k: float(v) for k, v in asdict(self._limits).items()}
        return saved.pack(
            {
                "settings": {"fs": self._fs, "units": self._units} | self._choices,
                "limits": limits,
                "has_own_model": self._has_own_model,
                "samples": stream.end,
                **saved.by_name(saved.stages_of(stream)),
            }
        )

    @classmethod
    def restore(cls, state: bytes, *, model: str | PathLike[str] | None = None) -> Self:
        """A detector that gives just the events that the saved one would have given.

        A `model` of your own is not in the state, so name it again. Restore only what you trust:
        damage is noticed, but a state that was made up can crash the process.
        """
        content = saved.unpack(state)
        if content.get("has_own_model") and model is None:
            raise BeatlineError("this detector had a model of your own: pass it as model")
        try:
            limits = content["limits"] and Limits(**content["limits"])
            detector = cls(**content["settings"], model=model, limits=limits)
            stream = detector._stream_to_save()
            stream.end = int(content["samples"])
            saved.fill(saved.stages_of(stream), content)
        except BeatlineError:
            raise
        except (LookupError, TypeError, ValueError, OverflowError, RecursionError):
            raise BeatlineError(saved.DAMAGED) from None
        return detector

    def _stream_to_save(self) -> Stream:
        if not isinstance(self._stream, Stream) or self._stream.labeller:
            raise BeatlineError("a detector with song2005 or lee2008 cannot be saved or restored")
        return self._stream
