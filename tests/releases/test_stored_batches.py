"""A batch goes on in the folder that a release left."""

import shutil

import pytest

from batch_parts import contents, rows, run_here, statuses
from beatline.batch.job import Settings
from releases import archive, each_release_with, expected

pytestmark = each_release_with("batch.zip")
FAILED, DONE = "empty.csv", "ward/patient.hea"


@pytest.fixture
def folders(release, tmp_path):
    shutil.unpack_archive(release / "batch.zip", tmp_path / "out")
    return archive(release, tmp_path / "in"), tmp_path / "out"


def filled(out):
    return {name: {k: v for k, v in row.items() if v} for name, row in rows(out).items()}


def test_what_was_done_is_known_and_not_done_again(release, folders, monkeypatch):
    """The fingerprint covers the code, so this stands in for a version with the same results."""
    monkeypatch.setattr(Settings, "fingerprint", lambda *_: expected(release)["batch_fingerprint"])
    out = folders[1]
    before, cells = contents(out), filled(out)
    assert run_here(*folders) == (3, [FAILED])
    assert filled(out) == cells
    assert contents(out).keys() == before.keys()
    assert all(contents(out)[path] == before[path] for path in before if path.stem != "summary")


def test_another_version_analyses_all_again_and_loses_no_row_or_column(folders, monkeypatch):
    monkeypatch.setattr("beatline.batch.job.version", lambda _: "99")
    out = folders[1]
    before, cells = contents(out), filled(out)
    assert run_here(*folders) == (3, [FAILED, DONE])
    assert statuses(out) == {FAILED: "failed", DONE: "ok"}
    assert rows(out)[DONE].keys() >= cells[DONE].keys()
    assert all(rows(out)[DONE][key] == cells[DONE][key] for key in ("duration", "events"))
    assert contents(out).keys() == before.keys()  # no table was put aside as the user's
