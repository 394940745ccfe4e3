"""Files that we write. One that exists may be the only copy of a recording, and is kept."""

import os
import tempfile
from pathlib import Path

from beatline.errors import BeatlineError


def check_new(path: Path, remedy: str = "remove it, or choose another name") -> None:
    """Fail before a run, not after it."""
    if os.path.lexists(path):
        raise BeatlineError(f"{path} already exists: {remedy}")
    _check_folder(path)


def check_replaceable(path: Path, force: bool) -> None:
    if path.is_dir():
        raise BeatlineError(f"{path} is a folder: choose another --out")
    if force:
        _check_folder(path)
    else:
        check_new(path, "add --force to replace it")


def _check_folder(path: Path) -> None:
    try:
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise BeatlineError(f"cannot write in {path.parent}: {error.strerror}") from error


def replace_whole(path: Path, content: bytes) -> None:
    """A full disk or a kill leaves the old file as it was."""
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder, path.name)
        draft.write_bytes(content)
        draft.replace(path)
