"""The ECG itself, on paper of 25 mm a second: strips, and the mean beat of each class."""

import warnings
from typing import NamedTuple

import numpy as np

from beatline.analysis.spans import Spans
from beatline.analysis.thinning import thinned
from beatline.core.schema import LABELS
from beatline.engine.resampling import Floats

from .drawing import duration, line
from .study import Study

SPEED = 25  # mm a second
WIDTH, HEIGHT = 180, 35  # mm, which A4 and Letter both have room for
SECONDS = WIDTH / SPEED
BEAT_WIDTH, BEAT_SPEED = 35, 50
MOST_STRIPS = 4  # of each kind

_LEAD_IN = 1.5  # seconds before an onset
_AFTER_LAST = 0.5  # seconds that show all of a beat
_GAINS = 10, 5, 2.5, 1  # mm for a mV: the standard first
_MARGIN = 7  # mm for the labels above and the edge below
_POINTS = 1800  # in a strip: ten to a millimetre
_BEFORE_R = 0.25  # seconds
_MOST_AVERAGED, _MOST_SHOWN = 200, 12  # beats


class Strip(NamedTuple):
    caption: str
    start: float
    path: str
    gain: float | None  # mm for a mV
    labels: list[tuple[float, str]]
    shade: tuple[float, float] | None  # the episode's left edge and width


class Template(NamedTuple):
    label: str
    beats: int
    width: float  # the median QRS, in seconds
    path: str
    examples: list[str]
    gain: float | None


def _scale(signal: Floats, is_calibrated: bool) -> tuple[float, float]:
    """The middle of the signal, and the mm for each of its units."""
    known = signal[np.isfinite(signal)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0, 0)
    fitting = (HEIGHT - _MARGIN) / max(high - low, 1e-12)
    gain = next((g for g in _GAINS if g <= fitting), _GAINS[-1]) if is_calibrated else fitting
    return (low + high) / 2, gain


def _path(signal: Floats, step: float, middle: float, gain: float) -> str:
    positions, values = thinned(signal, round(_POINTS * len(signal) * step / WIDTH))
    heights = (HEIGHT + _MARGIN / 2) / 2 - (values - middle) * gain
    return line(positions * step, heights.clip(-1, HEIGHT + 1))


def strip(
    study: Study, caption: str, start: float, span: tuple[float, float] | None = None
) -> Strip:
    start = max(min(start, study.seconds - SECONDS), 0)
    signal, beats = study.signal(start, SECONDS), study.result.beats
    middle, gain = _scale(signal, study.is_calibrated)
    shown = slice(*np.searchsorted(beats.time, [start, start + SECONDS]))
    places = np.round((beats.time[shown] - start) * SPEED, 1).tolist()
    shade = None
    if span:
        left, right = (min(max((time - start) * SPEED, 0), WIDTH) for time in span)
        shade = round(left, 1), round(right - left, 1)
    return Strip(
        caption,
        start,
        _path(signal, SPEED / study.source.fs, middle, gain),
        gain if study.is_calibrated else None,
        list(zip(places, beats.label[shown].tolist(), strict=True)),
        shade,
    )


def episode_strips(study: Study, spans: Spans) -> list[Strip]:
    """The onsets of the longest, in the order of their times."""
    longest = sorted(sorted(spans, key=lambda span: span[0] - span[1])[:MOST_STRIPS])
    return [
        strip(
            study,
            f"{study.clock(start)}, for {duration(end - start)}",
            start - _LEAD_IN,
            (start, end),
        )
        for start, end in longest
    ]


def rate_strips(study: Study) -> list[Strip]:
    """The slowest and the fastest rate, each up to its last beat, and the longest pause."""
    found = []
    if rates := study.whole.rates:
        extremes = (
            ("Slowest", rates.lowest, rates.lowest_at),
            ("Fastest", rates.highest, rates.highest_at),
        )
        found += [
            strip(study, f"{name} rate, {rate:.0f} a minute", time + _AFTER_LAST - SECONDS)
            for name, rate, time in extremes
        ]
    if pause := study.longest_pause:
        name, length = "pause" if len(study.pauses) else "interval", pause[1] - pause[0]
        start = pause[0] - max((SECONDS - length) / 2, _AFTER_LAST)
        found.append(strip(study, f"Longest {name}, {duration(length)}", start, pause))
    return found


def templates(study: Study) -> list[Template]:
    """Each is the median of beats from all over the recording."""
    beats, step = study.result.beats, BEAT_SPEED / study.source.fs
    found = []
    for label in LABELS.replace("Q", ""):
        chosen = (beats.label == label) & study.is_clean
        times = beats.time[chosen][:: max(chosen.sum() // _MOST_AVERAGED, 1)]
        if len(times):
            shapes = np.array([study.signal(t - _BEFORE_R, BEAT_WIDTH / BEAT_SPEED) for t in times])
            with warnings.catch_warnings(action="ignore"):  # of a moment that no beat has
                shapes -= np.nanmedian(shapes, axis=1, keepdims=True)
                found.append((label, chosen, shapes, np.nanmedian(shapes, axis=0)))
    if not found:
        return []
    middle, gain = _scale(np.concatenate([median for *_, median in found]), study.is_calibrated)
    return [
        Template(
            label,
            int(chosen.sum()),
            float(np.median(beats.qrs_width[chosen])),
            _path(median, step, middle, gain),
            [_path(s, step, middle, gain) for s in shapes[:: len(shapes) // _MOST_SHOWN + 1]],
            gain if study.is_calibrated else None,
        )
        for label, chosen, shapes, median in found
    ]
