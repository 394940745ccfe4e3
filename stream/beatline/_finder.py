"""The stages before the models, for one unbroken run: resample, scale, and find."""

from typing import NamedTuple

import numpy as np

from ._methods import OUTPUTS, Method
from ._resample import Floats, Resampler
from ._rows import Bytes, Features, Rows, Samples
from ._scale import Scaler
from .core.units import LONGEST_WAIT, MISSING, RATE

_SHORTEST_GAP = 20  # samples; no method puts two rows of one kind closer
_BACKLOG = LONGEST_WAIT // _SHORTEST_GAP + 2  # rows from before a block that it may bring out
_ROW_KINDS = 3  # the outputs after these are features


class Found(NamedTuple):
    """It lies in the finder's own memory, and holds only until the next call."""

    peaks: Rows
    beats: Rows
    windows: Rows
    beat_features: Features
    window_features: Features  # for the windows that were measured
    rr_features: Features  # for the beats that were weighed


class Finder:
    """Without `for_models`, it finds no windows and no features, and is faster."""

    def __init__(self, method: Method, fs: float, units: str, for_models: bool) -> None:
        self.resampler = Resampler(fs, RATE)
        self.samples = 0  # that the core has had
        self._method = method
        self._scaler = Scaler(units)
        self._state = np.zeros(method.state.itemsize, np.uint8)
        self._for_models = for_models
        self._rows = 0
        self._room: tuple[Bytes, ...] = ()
        self._views: list[Rows | Features] = []

    def find(self, chunk: Floats) -> Found | None:
        return self._run(self._scaler.process(self.resampler.process(chunk)))

    def drain(self) -> Found | None:
        """The last samples, which the resampler was holding."""
        return self._run(self._scaler.process(self.resampler.finish()))

    def wait(self) -> Found | None:
        """Let time pass without a signal, so that every beat is decided. It has no windows."""
        found = self._run(np.full(LONGEST_WAIT, MISSING, np.int32))
        return found and found._replace(
            windows=found.windows[:0], window_features=found.window_features[:0]
        )

    def _run(self, samples: Samples) -> Found | None:
        self._make_room(len(samples) // _SHORTEST_GAP + _BACKLOG)
        counts = np.zeros(len(OUTPUTS), np.int32)
        self._method.run(self._state, self._for_models, samples, self.samples, self._room, counts)
        self.samples += len(samples)
        lengths = counts.tolist()
        if not any(lengths):
            return None
        return Found._make(view[:length] for view, length in zip(self._views, lengths, strict=True))

    def _make_room(self, rows: int) -> None:
        if rows > self._rows:
            self._rows = rows
            self._room = tuple(np.empty(rows * kind.itemsize, np.uint8) for kind in OUTPUTS)
            self._views = [
                room.view(kind) if index < _ROW_KINDS else room.view(np.int16).reshape(rows, -1)
                for index, (room, kind) in enumerate(zip(self._room, OUTPUTS, strict=True))
            ]
