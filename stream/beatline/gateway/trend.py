"""A patient's heart rate and PVCs, minute by minute."""

from beatline.core.schema import Beat

from .storage.records import Minute


class Trend:
    """It holds the present minute. The store has the others."""

    __slots__ = "_admission", "_minute", "_pvcs", "_rates"

    def __init__(self, admission: int) -> None:
        self._admission, self._minute, self._pvcs = admission, 0, 0
        self._rates: list[float] = []

    @property
    def present(self) -> Minute | None:
        if not (rates := self._rates):
            return None
        mean = round(sum(rates) / len(rates), 1)
        return Minute(self._admission, self._minute, min(rates), mean, max(rates), self._pvcs)

    def add(self, beat: Beat, at: float) -> Minute | None:
        """Give the minute before, if this beat is the first of a new one."""
        over = None
        if (minute := int(at // 60)) != self._minute:
            over, self._minute, self._pvcs, self._rates = self.present, minute, 0, []
        self._pvcs += beat.label == "V"
        if beat.heart_rate:
            self._rates.append(beat.heart_rate)
        return over
