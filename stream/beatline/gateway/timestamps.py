"""A time of day as text."""

import time
from functools import lru_cache


def iso(seconds: float) -> str:
    whole, milliseconds = divmod(round(seconds * 1000), 1000)
    return f"{_to_the_second(whole)}.{milliseconds:03}+00:00"


@lru_cache(maxsize=8)  # a ward's events share their seconds
def _to_the_second(seconds: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(seconds))
