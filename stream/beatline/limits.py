"""The limits at which episodes start."""

from dataclasses import dataclass
from numbers import Real

from .core.schema import BEATS, LIMITS, SWITCH, LimitsAs
from .errors import BeatlineError


@dataclass(frozen=True, slots=True, kw_only=True)
class Limits(LimitsAs[float]):
    """Rates are per minute, durations in seconds, and `st_change` in mV.

    A VT is `vt_beats` ventricular beats in a row above the rate `vt`, and gets the high priority
    once it has lasted for `sustained_vt`. An SVT is `svt_beats` supraventricular ones above `svt`.

    A stream that has never shown an ECG is `no_signal`. With `asystole_from_start`, a patient is
    taken to be there at all times, and so a flat line is an asystole from the first sample on.
    """

    def __post_init__(self) -> None:
        for name, (_, lowest, highest, unit, _) in LIMITS.items():
            value = getattr(self, name)
            is_number = isinstance(value, Real) and (unit == SWITCH or not isinstance(value, bool))
            is_whole = unit in (BEATS, SWITCH)
            if not (is_number and lowest <= value <= highest) or (is_whole and value % 1):
                span = f"{lowest} to {highest} {'whole ' * is_whole}" * (unit != SWITCH)
                raise BeatlineError(f"the limit {name} must be {span}{unit}, not {value!r}")
        if self.brady >= self.tachy:
            raise BeatlineError(f"the limit brady must be under tachy, which is {self.tachy:g}")
