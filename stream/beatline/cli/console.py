"""Words for the user. They go to standard error, which leaves standard output to the results."""

import sys
from contextlib import suppress


def notify(message: str) -> None:
    with suppress(OSError):  # a log on a full disk must not stop the monitoring
        # print writes its `end` apart, and another thread's message could come between.
        print(f"beatline: {printable(message)}\n", end="", file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """Text from a file or a device must not carry escape sequences to the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
