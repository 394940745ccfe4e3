"""How long to wait before trying again."""

import random

_FIRST = 0.25  # seconds


class Backoff:
    def __init__(self, longest: float) -> None:
        self._wait, self._longest = _FIRST, longest

    def next(self) -> float:
        """Twice the last, with some chance in it, so that many who wait do not return at once."""
        wait, self._wait = self._wait, min(2 * self._wait, self._longest)
        return wait * random.uniform(0.5, 1)
