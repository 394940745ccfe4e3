"""Real-time ECG analysis. The names in `__all__` are the whole public API. Read `detector.py`."""

from importlib import import_module
from typing import TYPE_CHECKING

from .core.schema import LEAD_OFF, Beat, Episode, Event, Hrv, Intervals, Peak, Quality
from .errors import BeatlineError
from .limits import Limits

if TYPE_CHECKING:
    from .analysis.result import Analysis
    from .detector import Detector
    from .library import analyze, read, watch
    from .recording import Recording

    __version__: str

__all__ = [
    "LEAD_OFF",
    "Analysis",
    "Beat",
    "BeatlineError",
    "Detector",
    "Episode",
    "Event",
    "Hrv",
    "Intervals",
    "Limits",
    "Peak",
    "Quality",
    "Recording",
    "analyze",
    "read",
    "watch",
]

# Loaded on first use, so that the command's help does not wait for NumPy and Numba.
_LAZY = {
    "Analysis": ".analysis.result",
    "Detector": ".detector",
    "Recording": ".recording",
    **dict.fromkeys(("analyze", "read", "watch"), ".library"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version(__name__)
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(import_module(_LAZY[name], __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__, "__version__"})
