"""List all that lies under a folder, each subfolder once."""

import os
import re
import stat
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from . import layout

_SYSTEM = re.compile(
    r"\..*|~\$.*|__MACOSX|@eaDir|\$RECYCLE\.BIN|System Volume Information|lost\+found"
    r"|Thumbs\.db|desktop\.ini",
    re.IGNORECASE | re.DOTALL,
)


@dataclass
class Listing:
    """Each name is a path from the folder, with forward slashes."""

    files: dict[str, tuple[int, int]] = field(default_factory=dict)  # bytes, and ns when changed
    unreadable: dict[str, str] = field(default_factory=dict)  # with the cause
    skipped: dict[str, str] = field(default_factory=dict)  # with the reason
    endless: set[str] = field(default_factory=set)  # those of the skipped that must not be opened


def walk(folder: Path, is_excluded: Callable[[str], bool]) -> Listing:
    """Links to folders are followed last, so that a folder keeps its real name."""
    listing, seen, waiting = Listing(), set[Path](), deque([""])
    while waiting:
        name = waiting.popleft()
        real = Path(os.path.realpath(folder / name))
        if real in seen or (name and real in folder.parents):
            listing.skipped[name] = "a link to a folder that is listed already, or to one above"
            continue
        seen.add(real)
        try:
            children = sorted(os.listdir(real))
        except OSError as error:
            if not name:
                raise
            listing.unreadable[name] = f"cannot be listed: {error.strerror}"
            continue
        has_results = layout.STATE in children
        for child in children:
            path = f"{name}/{child}" if name else child
            if has_results and layout.is_ours(child):
                continue
            if _SYSTEM.fullmatch(child):
                listing.skipped[path] = "hidden, or the system's own"
            elif _note(listing, path, os.path.join(real, child)):
                if is_excluded(path):
                    listing.skipped[path] = "left out by --exclude"
                elif os.path.islink(real / child):
                    waiting.append(path)
                else:
                    waiting.appendleft(path)
    return listing


def _note(listing: Listing, name: str, path: str) -> bool:
    """Give whether it is a folder, which is not noted."""
    try:
        status = os.stat(path)
    except OSError as error:
        what = "is a link that leads nowhere" if os.path.islink(path) else "cannot be read"
        listing.unreadable[name] = f"{what}: {error.strerror}"
        return False
    if stat.S_ISREG(status.st_mode):
        listing.files[name] = status.st_size, status.st_mtime_ns
    elif not stat.S_ISDIR(status.st_mode):
        listing.skipped[name] = "a pipe, a socket or a device, which might never end"
        listing.endless.add(name)
    return stat.S_ISDIR(status.st_mode)
