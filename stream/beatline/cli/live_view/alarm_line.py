"""The live view's line of alarms: those that are open, and those that have just ended."""

from rich.text import Text

from beatline.core.schema import Episode, Event, Quality

_LINGER = 5.0  # seconds; a couplet or a pause is over by the time that it is known
_STYLES = {"high": "bold white on red", "medium": "bold black on yellow", "low": "bold cyan"}
_CLOSED = {"end": "ended", "interrupted": "interrupted: may be going on"}
_SIGNAL = {
    "noisy": "NOISY: lesser alarms held back",
    "unreadable": "CANNOT ANALYSE: check the electrodes",
    "lead_off": "LEAD OFF: not monitored",
    "no_signal": "NO SIGNAL: not monitored",
}


class AlarmLine:
    def __init__(self) -> None:
        self._latest: dict[str, Episode] = {}
        self._signal = "good"

    def note(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, Episode):
                self._latest[event.name] = event
            elif isinstance(event, Quality):
                self._signal = event.state

    def text(self, now: float) -> Text:
        words = []
        if self._signal in _SIGNAL:
            words.append(Text(f" {_SIGNAL[self._signal]} ", "bold black on cyan"))
        for priority, style in _STYLES.items():
            words += [
                Text(f" {name.upper().replace('_', ' ')} ", style)
                for name, episode in self._latest.items()
                if episode.state == "start" and episode.priority == priority
            ]
        words += [
            Text(f"{name.replace('_', ' ')} {_CLOSED[episode.state]}", "dim")
            for name, episode in self._latest.items()
            if episode.state in _CLOSED and now - episode.reported < _LINGER
        ]
        return Text("  ", no_wrap=True).join(words)
