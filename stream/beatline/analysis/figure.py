"""A result as a matplotlib figure: the trace, the beats' labels, the episodes and the rate."""

from typing import TYPE_CHECKING, Any

import numpy as np

from beatline.core.schema import CLASSES
from beatline.errors import BeatlineError
from beatline.extras import import_extra
from beatline.recording import Recording

from .summary import Summary
from .thinning import thinned

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SIZE = 12, 5.5  # inches
_POINTS = 6000  # of the trace: more than a screen has across
_MOST_LETTERS = 80  # beats in view that each get their label; with more, the ectopic get a mark
_LABEL_HEIGHT = 0.96  # of the trace's panel
_COLOURS = {"N": "#505a66", "S": "#a15c00", "V": "#b3121b", "F": "#7b2d8e", "Q": "#8a929c"}
_PRIORITIES = {"high": "#b3121b", "medium": "#d98a2b", "low": "#12468a"}


def draw(summary: Summary, recording: Recording, start: float, end: float | None) -> "Figure":
    end = summary.seconds if end is None else min(end, summary.seconds)
    if not 0 <= start < end:
        raise BeatlineError(
            f"there is nothing to plot from {start:g} to {end:g} s of {summary.seconds:g} s"
        )
    figure: Figure = import_extra("plot", "matplotlib.pyplot").figure(
        figsize=_SIZE, layout="constrained"
    )
    lanes = _lanes(summary)
    heights = [5, 2, 0.3 + 0.3 * len(lanes)][: 2 + bool(lanes)]
    trace, rate, *below = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    _draw_trace(trace, summary, recording)
    beats = summary.result.beats
    rate.plot(beats.time, np.where(summary.is_clean, beats.heart_rate, np.nan), "#12468a", lw=1)
    rate.set_ylabel("beats a minute")
    for axes in below:
        for row, bars in enumerate(lanes.values()):
            colours = [colour for *_, colour in bars]
            extents = [(first, last - first) for first, last, _ in bars]
            axes.broken_barh(extents, (row - 0.35, 0.7), facecolors=colours, edgecolors=colours)
        axes.set_yticks(range(len(lanes)), list(lanes))
        axes.set_ylim(len(lanes) - 0.5, -0.5)
    since = f" from {recording.start:%Y-%m-%d %H:%M:%S}" if recording.start else ""
    figure.axes[-1].set_xlabel(f"seconds{since}")
    trace.set_xlim(start, end)
    return figure


def _lanes(summary: Summary) -> dict[str, list[tuple[float, float, str]]]:
    lanes: dict[str, list[tuple[float, float, str]]] = {name: [] for name in summary.episodes}
    for span in summary.result.spans:
        lanes[span.name].append((span.start, span.end, _PRIORITIES[span.priority]))
    unreadable = [(start, end, _COLOURS["Q"]) for start, end in summary.unreadable]
    return lanes | ({"unreadable": unreadable} if unreadable else {})


def _draw_trace(axes: Any, summary: Summary, recording: Recording) -> None:
    """It is drawn anew for each view, so that zooming into a day shows every sample."""
    beats, on_top = summary.result.beats, axes.get_xaxis_transform()
    (line,), letters = axes.plot([], [], color="#111", lw=0.7), list[Any]()
    marks = [
        axes.plot(
            times,
            np.full(len(times), _LABEL_HEIGHT),
            "|",
            color=_COLOURS[label],
            transform=on_top,
            label=CLASSES[label],
        )[0]
        for label in "QSFV"
        if len(times := beats.time[beats.label == label])
    ]
    if marks:
        marks.append(axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False))
    axes.set_ylabel(f"{recording.lead} ({recording.units})", parse_math=False)
    axes.margins(y=0.12)

    def show_view(_: object) -> None:
        start, end = axes.get_xlim()
        first = max(int(start * recording.fs), 0)
        part = np.asarray(recording.signal[first : max(int(end * recording.fs) + 2, 0)], float)
        positions, values = thinned(np.where(np.isfinite(part), part, np.nan), _POINTS)
        line.set_data((first + positions) / recording.fs, values)
        axes.relim()
        axes.autoscale_view(scalex=False)
        while letters:
            letters.pop().remove()
        seen = np.flatnonzero((beats.time >= start) & (beats.time <= end))
        for mark in marks:
            mark.set_visible(len(seen) > _MOST_LETTERS)
        for index in seen if len(seen) <= _MOST_LETTERS else ():
            label = str(beats.label[index])
            style = {"color": _COLOURS[label], "ha": "center", "va": "center", "transform": on_top}
            letters.append(axes.text(beats.time[index], _LABEL_HEIGHT, label, **style))

    axes.callbacks.connect("xlim_changed", show_view)
