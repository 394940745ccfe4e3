"""The folders that `tests/releases/store.py` wrote, one for each release."""

import json
import shutil

import pytest

from support import STORED, read

each_release = pytest.mark.parametrize(
    "release", sorted(STORED.glob("release-*")), ids=lambda folder: folder.name
)


def expected(release):
    return json.loads((release / "expected.json").read_text())


def recording(release, folder):
    """The source that its `--record` wrote, and the samples."""
    shutil.unpack_archive(release / "recording.zip", folder)
    return read(folder / "patient")
