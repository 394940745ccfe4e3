"""What a second batch does again, and what no batch replaces."""

import json
import shutil
import sys

import pytest
import typer

import beatline
from batch_parts import contents, ecg_text, fill, rows, statuses
from beatline import BeatlineError
from beatline.analysis import tally
from beatline.batch import job
from beatline_sim.scenario import SCRIPT, perform
from support import ROOT

BOTH = ["a.csv", "b.csv"]


@pytest.fixture
def done(tmp_path, here):
    folder, out = fill(tmp_path / "in", *BOTH), tmp_path / "out"
    assert here(folder, out) == (0, BOTH)
    return folder, out


def test_the_figures_are_those_of_summary(tmp_path, here, monkeypatch):
    monkeypatch.setattr(tally, "_HELD", 50)
    path, signal = tmp_path / "scenario.csv", perform(SCRIPT, 1000, 0).signal
    path.write_text("fs=1000\necg_mV\n" + "\n".join(map("{:.3f}".format, signal)))
    here(tmp_path, tmp_path / "out", limit=["tachy=100"])
    row = rows(tmp_path / "out")["scenario.csv"]
    result = beatline.analyze(path, limits=beatline.Limits(tachy=100))
    expected = {key: "" if value is None else str(value) for key, value in result.summary().items()}
    assert {key: row[key] for key in expected} == expected
    assert int(row["vf_count"]) > 0
    lines = (tmp_path / "out" / row["events"]).read_text().splitlines()
    assert list(map(json.loads, lines)) == [event.to_dict() for event in result.events()]


def test_only_what_has_changed_is_done_again(done, here):
    folder, out = done
    before = contents(out)
    assert here(folder, out) == (0, [])
    assert contents(out) == before
    (out / "events/a.csv.jsonl").write_text("")
    assert here(folder, out) == (0, ["a.csv"])
    (out / "events/b.csv.jsonl").unlink()
    (out / "summary.csv").unlink()
    assert here(folder, out) == (0, ["b.csv"])
    assert contents(out) == before
    (folder / "a.csv").write_text(ecg_text(20))
    (folder / "b.csv").rename(folder / "c.csv")
    assert here(folder, out) == (0, ["a.csv", "c.csv"])
    assert {name: row["duration"] for name, row in rows(out).items()} == {
        "a.csv": "20.0",
        "c.csv": "12.0",
    }


def test_a_failed_one_loses_its_old_events_and_is_tried_again(done, here):
    folder, out = done
    (folder / "a.csv").write_bytes(b"")
    for _ in range(2):
        assert here(folder, out) == (3, ["a.csv"])
    assert statuses(out) == {"a.csv": "failed", "b.csv": "ok"}
    assert not (out / "events/a.csv.jsonl").exists()


@pytest.mark.parametrize(
    ("options", "column", "cell"),
    [
        ({"fs": 250}, "fs", "250.0"),
        ({"units": "counts"}, "units", "counts"),
        ({"duration": 5}, "duration", "5.0"),
        ({"method": "qrs"}, "pvc_count", "0"),
        ({"limit": ["brady=100"]}, "brady_count", "1"),
    ],
)
def test_other_settings_do_all_again(done, here, options, column, cell):
    assert rows(done[1])["a.csv"][column] != cell
    assert here(*done, **options) == (0, BOTH)
    assert rows(done[1])["a.csv"][column] == cell


def test_another_model_or_version_does_all_again(done, here, tmp_path, monkeypatch):
    trained, own = ROOT / "models/beatline_models/trained", tmp_path / "own.onnx"
    shutil.copy(trained / "svm.onnx", own)
    assert here(*done, model=own) == (0, [])
    shutil.copy(trained / "lee2008.onnx", own)
    assert here(*done, model=own) == (0, BOTH)
    monkeypatch.setattr(job, "version", lambda _: "99")
    assert here(*done, model=own) == (0, BOTH)


def test_an_archive_may_move_but_another_needs_its_own_results(done, here, tmp_path):
    folder, out = done
    with pytest.raises(BeatlineError, match="holds the results of"):
        here(fill(tmp_path / "other", "a.csv"), out)
    assert here(folder.rename(tmp_path / "moved"), out) == (0, [])


@pytest.mark.parametrize("name", ["summary.csv", "skipped.csv", "events/mine"])
def test_a_users_file_is_never_replaced(tmp_path, here, name):
    out = fill(tmp_path / "out", name)
    with pytest.raises(BeatlineError, match="is no batch's"):
        here(fill(tmp_path / "in", "a.csv"), out)
    assert (out / name).read_text() == ecg_text()
    assert len(list(out.iterdir())) == 1


def test_an_edited_summary_is_kept(done, here):
    folder, out = done
    for number in (1, 2):
        (out / "summary.csv").write_text(f"my remarks {number}")
        assert here(folder, out) == (0, [])
    kept = [path.read_text() for path in sorted(out.glob("summary.edited-*.csv"))]
    assert kept == ["my remarks 1", "my remarks 2"]
    assert statuses(out) == dict.fromkeys(BOTH, "ok")


def test_a_damaged_ledger_is_named(done, here):
    ledger = done[1] / ".beatline-batch/ledger.sqlite"
    ledger.write_bytes(b"x" * 5000)
    with pytest.raises(BeatlineError, match=r"ledger\.sqlite is damaged"):
        here(*done)
    ledger.unlink()
    assert here(*done) == (0, BOTH)


def test_mistakes_are_refused_before_anything_is_written(tmp_path, here, monkeypatch):
    folder, out = fill(tmp_path / "in", "a.csv"), tmp_path / "out"
    monkeypatch.setitem(sys.modules, "distributed", None)
    for arguments, options, cause in [
        ((tmp_path / "none", out), {}, "does not exist"),
        ((folder / "a.csv", out), {}, "is not a folder"),
        ((folder, folder / "a.csv"), {}, "is not a folder"),
        ((fill(tmp_path / "papers", "README"), out), {}, "holds no recording"),
        ((folder, out), {"units": "feet"}, "units must be"),
        ((folder, out), {"fs": 5}, "sampling rate"),
        ((folder, out), {"model": tmp_path / "none.onnx"}, "cannot read the model"),
        ((folder, out), {"scheduler": "x"}, r"pip install 'beatline\[dask\]'"),
        ((folder, out), {"scheduler": "x", "jobs": 2}, "--jobs is for this machine"),
    ]:
        with pytest.raises((BeatlineError, typer.BadParameter), match=cause):
            here(*arguments, **options)
    assert not out.exists()
