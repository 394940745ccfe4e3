"""What `analyze` gives."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from beatline.engine.columns import Findings
from beatline.limits import Limits
from beatline.recording import Recording

from .figure import draw
from .summary import Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Analysis(Findings):
    """Everything found in a signal."""

    _recording: Recording
    _limits: Limits

    def summary(self) -> dict[str, Any]:
        """The report's figures, ready for JSON. Times and HRV are in seconds; None is unknown."""
        return Summary(self, self._recording.duration, self._limits).as_dict()

    def plot(self, start: float = 0, end: float | None = None) -> "Figure":
        """The trace with its labels, the heart rate and the episodes, between these seconds."""
        summary = Summary(self, self._recording.duration, self._limits)
        return draw(summary, self._recording, start, end)


def as_analysis(found: Findings, recording: Recording, limits: Limits) -> Analysis:
    parts = {each.name: getattr(found, each.name) for each in fields(found)}
    return Analysis(**parts, _recording=recording, _limits=limits)
