"""HRV against that of the reference's own normal-to-normal intervals."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from beatline.analysis.variability import (
    LONGEST_NN,
    Flags,
    Variability,
    measure,
    nn_of_recording,
)
from beatline.core.rhythm import hrv_window
from beatline.engine import hrv
from beatline.engine.columns import Findings, Hrvs
from beatline.engine.hrv import measure_windows
from beatline.engine.resampling import Floats
from beatline.sources.files.annotations import Annotations

from .beats import MATCH_WINDOW
from .spans import reference_spans
from .tables import Cell, Table, percent

_TOLERANCE = 0.25  # as a share of the reference's figure
_LEAST_PNN = 4.0  # percent, under which the tolerance is that of this: one point


@dataclass(frozen=True)
class HrvScore:
    """Each measure, as the reference gives it and as it was found."""

    whole: dict[str, tuple[float, float]]
    events: dict[str, tuple[float, float]]  # the medians over the windows that both have

    @classmethod
    def of(cls, reference: Annotations, result: Findings, seconds: float) -> "HrvScore":
        times = np.array(reference.samples) / reference.fs
        intervals, is_normal = np.diff(times, prepend=np.nan), np.array(reference.labels) == "N"
        is_nn = is_normal & np.roll(is_normal, 1) & (intervals < LONGEST_NN)
        atrial = reference_spans(reference, "af", seconds)
        atrial |= reference_spans(reference, "flutter", seconds)
        true = measure(intervals, is_nn & ~atrial.touch(times - np.nan_to_num(intervals), times))
        found = measure(result.beats.rr, nn_of_recording(result, seconds))
        pairs = zip(Variability._fields, zip(true or (), found or (), strict=False), strict=False)
        return cls(dict(list(pairs)[1:]), _of_events(result.hrv, times, intervals, is_nn))


def _of_events(
    events: Hrvs, times: Floats, intervals: Floats, is_nn: Flags
) -> dict[str, tuple[float, float]]:
    ends = np.searchsorted(times, events.time + MATCH_WINDOW)
    places = np.maximum(ends[:, None] + np.arange(-hrv_window.INTERVALS, 0), 0)
    kept, true = measure_windows(np.nan_to_num(intervals[places]), is_nn[places])
    return {
        name: (float(np.median(column)), float(np.median(getattr(events, name)[kept])))
        for name, column in zip(hrv.NAMES, true.T, strict=True)
        if kept.any()
    }


def hrv_table(scores: Mapping[str, HrvScore]) -> list[Table]:
    def row(part: str, name: str) -> dict[str, Cell]:
        pairs = (getattr(score, part).get(name) for score in scores.values())
        true, found = np.reshape([pair for pair in pairs if pair], (-1, 2)).T
        errors = np.abs(found - true) / np.maximum(true, _LEAST_PNN if "pnn" in name else 1e-9)
        return {
            "of": {"whole": "the recording", "events": "its hrv events"}[part],
            "measure": name,
            "records": len(errors),
            "within_25": int(np.sum(errors <= _TOLERANCE)),
            "median_error": percent(float(np.median(errors)), 1),
        }

    parts = [
        (p, name) for p in ("whole", "events") for s in scores.values() for name in getattr(s, p)
    ]
    title = "HRV against the reference's normal-to-normal intervals, in percent"
    return [Table(title, [row(*part) for part in dict.fromkeys(parts)])] if parts else []
