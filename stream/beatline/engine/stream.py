"""One unbroken run of a method: the stages before the models, the models, and those after them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from beatline.core.base.cusum import NO_SCORE
from beatline.core.base.units import LONGEST_WAIT, RATE
from beatline.core.features.windows import SCORES
from beatline.core.heart import candidate_network
from beatline.core.rhythm.hrv_window import HrvWindow
from beatline.core.schema import Event
from beatline.limits import Limits

from . import blanking, resampling, scaling, screening
from .beat_loops import ALONE, TOGETHER, WAITING, BeatLoop
from .columns import Findings
from .event_rows import as_columns, as_events, each_window
from .hrv import Forest
from .models import BoundModel
from .resampling import Floats
from .rhythm_loop import new_rhythm_stage, run_rhythm
from .workspace import (
    BEAT_FEATURES,
    BEATS,
    EMITTING,
    RR_FEATURES,
    WINDOW_FEATURES,
    WINDOWS,
    EventRow,
    Features,
    KeptRows,
    Rows,
    blank,
    workspace,
)

# Samples that are turned into floats at once: 4 MB, so that a long signal is not copied, and enough
# to fill the workspace, so that the models are asked seldom.
CHUNK = 1 << 19
_NO_NETWORK = blank(candidate_network.WEIGHTS)
_NO_HRV = np.empty(0, HrvWindow.dtype)


class Labeller(Protocol):
    """Labels beats in a way of its own, and may hold them back for that."""

    def listen(self, chunk: Floats) -> None:
        """Take the input before the method does."""

    def is_due(self, now: int) -> bool:
        """Whether a beat that it holds is ready, once the core has had `now` samples."""

    def label(self, beats: Rows, features: Features, now: int) -> Rows:
        """Take new beats, and give those that are ready, each with its `proposal`."""


class Run(Protocol):
    """What a `Detector` drives with `push`, and `analyze` with `feed`."""

    end: int  # the number of input samples so far, with those before this run

    def push(self, signal: NDArray[np.number]) -> list[Event]: ...

    def feed(self, signal: NDArray[np.number]) -> None:
        """Keep the events for `finish`."""

    def finish(self) -> Findings:
        """Bring out what is still waiting for later samples. Nothing can be fed after this."""


@dataclass(frozen=True)
class Models:
    """The models. Without them, the rules' labels stand, and there are only peaks and beats."""

    beats: BoundModel | None = None
    vf: BoundModel | None = None
    af: BoundModel | None = None
    hrv: Forest | None = None
    network: Rows | None = None  # the weights of `candidate_network`
    screen: Rows | None = None  # what `screening` takes of the model for beats

    def score(self) -> None:
        """Ask each model once about all that is in the workspace."""
        counts = workspace.counts.tolist()
        if self.beats and counts[BEATS]:
            labels, found = workspace.table(BEATS)["proposal"], workspace.table(BEAT_FEATURES)
            asked = screening.pass_normal(self.screen, labels, found)
            if len(asked):
                labels[asked] = self.beats.classify(found.take(asked, axis=0))
        if self.vf and counts[WINDOW_FEATURES]:
            facts = workspace.table(WINDOWS)
            measured, points = (
                facts["measured"] != 0,
                self.vf.points(workspace.table(WINDOW_FEATURES)),
            )
            for name, scores in zip(SCORES, points.T, strict=True):
                facts[name][measured] = scores
        if self.af and counts[RR_FEATURES]:
            put_af_scores(workspace.table(BEATS), self.af.points(workspace.table(RR_FEATURES)))


def put_af_scores(beats: Rows, points: NDArray[np.floating]) -> None:
    """A user's model may lack the score with waves, and that for flutter."""
    due = beats["af_due"] != 0
    for index, name in enumerate(("af_by_intervals", "af", "flutter")):
        beats[name][due] = points[:, index] if index < points.shape[1] else NO_SCORE


class Stream:
    """`start` is the number of input samples that came before this run."""

    def __init__(
        self,
        loop: BeatLoop,
        fs: float,
        units: str,
        models: Models,
        labeller: Labeller | None = None,
        limits: Limits | None = None,
        start: int = 0,
    ) -> None:
        self.beat_stage = blank(loop.state)
        scaling.prepare(self.beat_stage["scaler"], units)
        blanking.prepare(self.beat_stage["blanking"], fs, scaling.GAINS.get(units, 0))
        self._kernels = resampling.prepare(self.beat_stage["resampler"], fs, RATE)
        self.rhythm_stage = new_rhythm_stage(
            limits, fs, start, self.beat_stage["resampler"][0].item()[:3]
        )
        self.end = start
        self._loop, self._run_rhythm = loop.load(), run_rhythm()
        self._network = _NO_NETWORK if models.network is None else models.network
        self.kept: KeptRows | None = None
        self._models, self.labeller = models, labeller
        # Many small pieces would keep the heap from shrinking between them.
        self._events, self._hrv = bytearray(), bytearray()

    def push(self, signal: NDArray[np.number]) -> list[Event]:
        self.feed(signal)
        return self._take_events() if self._events else []

    def feed(self, signal: NDArray[np.number]) -> None:
        if len(signal) > CHUNK:
            for first in range(0, len(signal), CHUNK):
                self.feed(signal[first : first + CHUNK])
            return
        chunk = np.ascontiguousarray(signal, np.float64)
        self.end += len(chunk)
        if self.labeller:
            self.labeller.listen(chunk)
        while taken := self._detect(chunk, ALONE):
            self._classify()
            if taken > len(chunk):
                return
            chunk = chunk[taken - 1 :]
        if self.labeller and self.labeller.is_due(self._samples):
            self._classify()

    def finish(self) -> Findings:
        before = len(self._events)
        self.rhythm_stage["clock"]["end"] = self.end
        held = np.full(self.beat_stage["resampler"]["reach"][0], np.nan)
        self._detect(held, ALONE)
        self._classify()
        self.rhythm_stage["last"] = max(self._samples - 1, 0)
        self._detect(np.empty(LONGEST_WAIT), WAITING)
        self._classify()
        rows, hrv = (
            np.frombuffer(self._events, EventRow.dtype),
            np.frombuffer(self._hrv, HrvWindow.dtype),
        )
        flushed = (len(self._events) - before) // EventRow.dtype.itemsize
        return as_columns(rows, hrv, self._models.hrv, flushed)

    def _detect(self, inputs: Floats, task: int) -> int:
        memory = workspace.memory
        return self._loop(self.beat_stage, memory, self._network, self._kernels, inputs, task)

    @property
    def _samples(self) -> int:
        return int(self.beat_stage["samples"][0])

    def _classify(self) -> None:
        self._models.score()
        if self.kept:
            self.kept.add()
        if self.labeller:
            beats, features = workspace.table(BEATS), workspace.table(BEAT_FEATURES)
            beats["is_sinus"] = 0  # its labels stand as it gives them
            workspace.put(BEATS, self.labeller.label(beats, features, self._samples))
        self._keep(workspace.counts.tolist())

    def _keep(self, counts: list[int]) -> None:
        if count := self._run_rhythm(self.rhythm_stage, workspace.memory, *counts[:EMITTING]):
            self._events += workspace.event_bytes[: count * EventRow.dtype.itemsize]
            if workspace.hrv_count[0]:
                self._hrv += workspace.hrv[: workspace.hrv_count[0]].tobytes()

    def _take_events(self) -> list[Event]:
        rows = np.frombuffer(self._events, EventRow.dtype).tolist()
        hrv = np.frombuffer(self._hrv, HrvWindow.dtype) if self._hrv else _NO_HRV
        self._events, self._hrv = bytearray(), bytearray()
        return as_events(rows, each_window(hrv, self._models.hrv))

    @staticmethod
    def push_together(pushes: Iterable[tuple["Stream", Floats]]) -> dict[int, list[Event]]:
        """As `push` for each, but with one call of each model for all.

        Give the events by the place of their push, if it has any. The streams must have the same
        models and no labeller, and each block must be contiguous.
        """
        memory, counts, hrv_count = workspace.memory, workspace.counts, workspace.hrv_count
        events, hrv, models = memory["events"][0], bytearray(), Models()
        ends: list[tuple[int, Stream, list[int]]] = []  # the counts after each push that adds rows
        rows: dict[int, list[Any]] = {}

        def classify() -> None:
            models.score()
            for place, stream, end in ends:
                if count := stream._run_rhythm(stream.rhythm_stage, memory, *end[:EMITTING]):
                    rows.setdefault(place, []).extend(events[:count].tolist())
                    if hrv_count[0]:
                        hrv.extend(workspace.hrv[: hrv_count[0]].tobytes())
            ends.clear()
            workspace.clear()

        workspace.clear()
        for place, (stream, block) in enumerate(pushes):
            stream.end += len(block)
            stage, loop, models = stream.beat_stage, stream._loop, stream._models
            while taken := loop(stage, memory, stream._network, stream._kernels, block, TOGETHER):
                end = counts.tolist()
                if not ends or end != ends[-1][2]:
                    ends.append((place, stream, end))
                if taken > len(block):
                    break
                classify()
                block = block[taken - 1 :]
        classify()
        windows = each_window(np.frombuffer(hrv, HrvWindow.dtype), models.hrv)
        return {place: as_events(theirs, windows) for place, theirs in rows.items()}
