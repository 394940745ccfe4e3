"""Wire protocols: bytes in, samples out, with no port inside. Each encoder stands beside it.

Read `protocol.py` first.
"""

from importlib import import_module
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    from .protocol import Protocol

# In the order in which they are tried: those with the plainest marks first.
NAMES = "olimex", "cyton", "protocentral", "chords", "bitalino", "ascii", "int16"


def load(name: str) -> "Protocol":
    """Only on use, so that the command's help does not wait for NumPy."""
    return cast("Protocol", import_module(f".{name}", __name__).PROTOCOL)
