"""The terminal's view: a scrolling trace, the heart rate, each beat's label and the alarms."""

import time
from collections import Counter, deque

import numpy as np
from rich.console import Console, Group
from rich.live import Live
from rich.panel import Panel
from rich.text import Text

from beatline.cli.console import printable
from beatline.core.schema import Beat, Event, Peak
from beatline.sources.source import Block, Source

from .alarm_line import AlarmLine
from .trace import draw

_WINDOW = 6.0  # seconds on screen
_FRAME = 1 / 15  # seconds between redraws
_TRACE_ROWS = 12
_OTHER_ROWS = 8  # the frame, the text, and a line for the prompt
_STALE_RATE = 5.0  # seconds after the last beat at which its heart rate is no longer shown
_STALE_SOURCE = 2.0  # seconds of wall time without a sample
_SAME_WAVE = 0.15  # seconds by which a peak and its beat may differ
_STYLES = {"N": "green", "S": "bold yellow", "V": "bold red", "F": "bold magenta", "Q": "dim"}
_NAMES = {"N": "normal", "S": "supraventricular", "V": "PVC", "F": "fusion", "Q": "unreadable"}


class LiveView:
    def __init__(self, source: Source, console: Console | None = None) -> None:
        self._source = source
        self._signal = np.full(round(_WINDOW * source.fs), np.nan)
        self._samples = 0
        self._marks: deque[Event] = deque(maxlen=128)  # more than fit in the window
        self._last_beat: Beat | None = None
        self._counts: Counter[str] = Counter()
        self._alarms = AlarmLine()
        self._arrived = time.monotonic()
        self._drawn = 0.0
        self._live = Live(console=console, auto_refresh=False)

    def show(self, block: Block, events: list[Event]) -> None:
        now = time.monotonic()
        if len(block):
            self._arrived = now
            self._samples += len(block)
            self._signal = np.concatenate([self._signal, block])[-len(self._signal) :]
        self._marks.extend(event for event in events if isinstance(event, Peak | Beat))
        self._alarms.note(events)
        for event in events:
            if isinstance(event, Beat):
                self._last_beat = event
                self._counts[event.label] += 1
        if self._samples and now - self._drawn >= _FRAME:
            self._drawn = now
            self._live.start()
            self._live.update(self._frame(), refresh=True)

    def close(self) -> None:
        self._live.update(self._frame())
        self._live.stop()

    @property
    def _now(self) -> float:
        return self._samples / self._source.fs

    def _frame(self) -> Panel:
        size = self._live.console.size
        columns = max(size.width - 4, 10)
        rows = max(min(_TRACE_ROWS, size.height - _OTHER_ROWS), 2)
        trace = Text("\n".join(draw(self._signal, columns, rows)), "green", no_wrap=True)
        if not self._live.console.encoding.startswith("utf"):
            trace.plain = "".join({"\n": "\n", "\u2800": " "}.get(c, "*") for c in trace.plain)
        labels = Text(no_wrap=True)
        cells = [Text(" ")] * columns
        undecided = self._last_beat.time + _SAME_WAVE if self._last_beat else 0
        for event in self._marks:
            column = int((event.time - self._now + _WINDOW) / _WINDOW * columns)
            if 0 <= column < columns and isinstance(event, Beat):
                cells[column] = Text(event.label, _STYLES[event.label])
                if event.label == "V":
                    for row in range(rows):
                        start = row * (columns + 1)
                        span = max(column - 1, 0), min(column + 2, columns)
                        trace.stylize(_STYLES["V"], start + span[0], start + span[1])
            elif 0 <= column < columns and event.time >= undecided:
                cells[column] = Text("^", "dim")
        minutes, seconds = divmod(int(self._now), 60)
        return Panel(
            Group(
                self._status(),
                self._alarms.text(self._now),
                trace,
                labels.join(cells),
                self._totals(),
            ),
            title=Text(printable(f"{self._source.name}, {self._source.lead}")),
            subtitle=Text(f"{minutes}:{seconds:02}  {self._source.fs:g} Hz  Ctrl-C stops"),
            border_style="dim",
        )

    def _status(self) -> Text:
        beat = self._last_beat
        if time.monotonic() - self._arrived > _STALE_SOURCE:
            return Text("--- bpm   no data is arriving", "bold yellow")
        if not np.isfinite(self._signal[-1]):
            cause = "samples missing" if np.isnan(self._signal[-1]) else "lead off"
            return Text(f"--- bpm   {cause}", "bold yellow")
        if not (beat and beat.rr and beat.heart_rate) or self._now - beat.time > _STALE_RATE:
            return Text("--- bpm", "bold")
        detail = f"   RR {beat.rr * 1000:4.0f} ms   QRS {beat.qrs_width * 1000:3.0f} ms"
        detail += "   PACED" * beat.paced
        return Text.assemble((f"{beat.heart_rate:3.0f} bpm", "bold"), detail)

    def _totals(self) -> Text:
        totals = Text(f"{self._counts.total()} beats")
        for label, name in _NAMES.items():
            if self._counts[label] or label in "NV":
                totals.append(f"   {label} {name} {self._counts[label]}", _STYLES[label])
        return totals
