"""Find a record by path or by a name like `mitdb/208`, downloading it if need be."""

import os
import re
import tempfile
from pathlib import Path

from beatline.errors import BeatlineError
from beatline.folders import user_cache
from beatline.sources.source import Notify

_SERVER = "https://physionet.org/files"
_VERSION = "1.0.0"  # that of every classic ECG database
_TIMEOUT = 30  # seconds of silence from the server
_WORD = r"[A-Za-z0-9_][A-Za-z0-9_-]*"
_RECORD_NAME = re.compile(rf"({_WORD})/({_WORD})")
_FILE_NAME = re.compile(rf"{_WORD}\.{_WORD}")


def local_record(name: str) -> Path | None:
    """The record that `name` is, or is the header or signal file of."""
    path = Path(name)
    stems = [path, path.with_suffix("")] if path.suffix in {".hea", ".dat", ".mat"} else [path]
    return next((stem for stem in stems if os.path.isfile(f"{stem}.hea")), None)


def is_record_name(name: str) -> bool:
    return bool(_RECORD_NAME.fullmatch(name))


def find_record(
    name: str, notify: Notify, annotations: str | None = None, signals: bool = True
) -> Path:
    """Try the path, then `BEATLINE_DATA`, then the cache, which is filled from PhysioNet."""
    data = os.environ.get("BEATLINE_DATA")
    if found := local_record(name) or (data and local_record(os.path.join(data, name))):
        return found
    if not is_record_name(name):
        raise BeatlineError(
            f"no WFDB record {name}: give the path of a .hea file, or a name like mitdb/208"
        )
    database, record = name.split("/")
    header = _fetch(database, f"{record}.hea", notify)
    files = _signal_files(header) if signals else []
    for file in files + ([f"{record}.{annotations}"] if annotations else []):
        _fetch(database, file, notify)
    return header.with_suffix("")


def list_records(database: str, notify: Notify) -> list[str]:
    """The records of a folder or a database, as names for `find_record`."""
    data = os.environ.get("BEATLINE_DATA")
    folders = [Path(database), *([Path(data, database)] if data else [])]
    folder = next((folder for folder in folders if folder.is_dir()), None)
    if folder and not (folder / "RECORDS").is_file():
        names = sorted(header.stem for header in folder.glob("*.hea"))
    elif folder or re.fullmatch(_WORD, database):
        listing = folder / "RECORDS" if folder else _fetch(database, "RECORDS", notify)
        names = listing.read_text(errors="replace").split()
    else:
        names = []
    if not names:
        raise BeatlineError(f"{database} is not a WFDB record, or a folder or database of them")
    return [f"{database.rstrip('/')}/{name}" for name in names]


def _cache() -> Path:
    return Path(os.environ.get("BEATLINE_CACHE") or user_cache())


def _signal_files(header: Path) -> list[str]:
    lines = [line.split() for line in header.read_text(errors="replace").splitlines()]
    files = [words[0] for words in lines if words and not words[0].startswith("#")][1:]
    # The names come from the server, and must not lead out of the cache.
    if not files or not all(_FILE_NAME.fullmatch(file) for file in files):
        header.unlink()
        raise BeatlineError(f"the downloaded {header.name} does not list plain signal files")
    return list(dict.fromkeys(files))


def _fetch(database: str, file: str, notify: Notify) -> Path:
    path = _cache() / database / file
    if path.is_file():
        return path
    from http.client import HTTPException
    from urllib.request import urlopen

    server = os.environ.get("BEATLINE_MIRROR") or _SERVER
    url = f"{server.rstrip('/')}/{database}/{_VERSION}/{file}"
    notify(f"downloading {url}")
    try:
        with urlopen(url, timeout=_TIMEOUT) as response:
            content = response.read()  # raises if the body is cut short
    except (OSError, HTTPException, ValueError) as error:
        raise BeatlineError(
            f"{database}/{file} is not here, and {url} failed: {getattr(error, 'reason', error)}. "
            f"Check the name, or set BEATLINE_DATA to the folder that holds {database}."
        ) from error
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # Renamed into place, so that an interrupted write is never taken for the file.
        with tempfile.NamedTemporaryFile(dir=path.parent, suffix=".part", delete=False) as part:
            part.write(content)
        os.replace(part.name, path)
    except OSError as error:
        raise BeatlineError(
            f"cannot write to {path.parent}: {error.strerror}. Set BEATLINE_CACHE to move it."
        ) from error
    return path
