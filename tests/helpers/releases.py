"""The folders that `tests/releases/store.py` wrote, one for each release."""

import json
import os
import shutil

import pytest

from support import STORED, read

FS = 250  # of a release's recording
PAPERS = {"kim2016": "method", "lee2008": "classifier", "song2005": "method"}  # what chooses each
# The outputs in a release's ward.toml. Whoever runs it puts in those of its own servers.
URLS = "mqtt://127.0.0.1:1883", "http://127.0.0.1:8080/r4", "mllp://127.0.0.1:2575"
_WRITTEN = 1_700_000_000  # seconds since 1970; a batch knows a file by its size and time


def each_release_with(pattern):
    """The first release had no `batch`, for one."""
    releases = sorted({path.parent for path in STORED.glob(f"release-*/{pattern}")})
    assert releases
    return pytest.mark.parametrize("release", releases, ids=lambda folder: folder.name)


each_release = each_release_with("expected.json")


def expected(release):
    return json.loads((release / "expected.json").read_text())


def recording(release, folder):
    """The source that its `--record` wrote, and the samples."""
    shutil.unpack_archive(release / "recording.zip", folder)
    return read(folder / "patient")


def archive(release, folder):
    """What its batch was given: a recording, a file that fails, and one that is skipped."""
    recording(release, folder / "ward")
    (folder / "empty.csv").touch()
    (folder / "README").touch()
    for path in folder.rglob("*"):
        os.utime(path, (_WRITTEN, _WRITTEN))
    return folder


def with_servers(configuration, *servers):
    for url, server in zip(URLS, servers, strict=True):
        configuration = configuration.replace(url, server.url)
    return configuration
