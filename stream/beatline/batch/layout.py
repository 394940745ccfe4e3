"""The names of what a batch writes."""

import hashlib
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Collection
from pathlib import PurePosixPath

SUMMARY, SKIPPED, EVENTS, STATE = "summary.csv", "skipped.csv", "events", ".beatline-batch"
_SUFFIX = ".jsonl"
_OURS = re.compile(rf"(summary|skipped)(\.edited-\d+)?\.csv|{EVENTS}|{re.escape(STATE)}")
# What some file system refuses, what parts a spreadsheet's cells, and bytes that are not UTF-8.
_UNSAFE = re.compile(r'[\x00-\x1f\x7f"*:;<>?\\|\ud800-\udfff]')
_LONGEST_PART = 230  # bytes, which leaves room for a tag and the suffix in the usual 255
_TAG = 12  # hexadecimal digits, enough to part any names that are alike


def is_ours(name: str) -> bool:
    """Of a name in a folder that holds results."""
    return bool(_OURS.fullmatch(name))


def name_events(recordings: Collection[str]) -> dict[str, str]:
    """A path for each one's events: its own, with a tag if that would not do on every disk."""
    safe = {name: "/".join(map(_safe_part, name.split("/"))) for name in recordings}
    uses = Counter(_folded(path + _SUFFIX) for path in safe.values())
    uses.update({_folded(str(up)) for path in safe.values() for up in PurePosixPath(path).parents})
    paths = {}
    for name, path in safe.items():
        if path != name or uses[_folded(path + _SUFFIX)] > 1:
            path += "~" + hashlib.sha256(os.fsencode(name)).hexdigest()[:_TAG]
        paths[name] = f"{EVENTS}/{path}{_SUFFIX}"
    return paths


def _safe_part(part: str) -> str:
    return _UNSAFE.sub("_", part).encode()[:_LONGEST_PART].decode(errors="ignore")


def _folded(path: str) -> str:
    """As macOS and Windows compare names."""
    return unicodedata.normalize("NFD", path).casefold()
