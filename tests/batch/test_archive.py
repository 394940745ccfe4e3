"""Which files are recordings, and what becomes of their names."""

import os
import shutil

import numpy as np
import pandas
import pytest
import soundfile

from batch_parts import fill, rows, statuses
from beatline.batch.archive import find_recordings
from beatline.batch.table import write_table
from support import write_record


def found(folder, include=(), exclude=()):
    archive = find_recordings(folder.resolve(), include, exclude)
    return [entry.name for entry in archive.entries], set(archive.skipped)


def test_a_record_is_one_recording_and_what_is_passed_over_is_listed(tmp_path, patient):
    write_record(tmp_path, "100", patient)
    shutil.copy(tmp_path / "100.atr", tmp_path / "100.mine")
    others = {"README", "RECORDS", "notes.md", "scan.PNG", ".DS_Store", "~$book.xlsx"}
    fill(tmp_path, *others, "100.csv", "records.csv", "lone.dat", "deep/er/100.csv", ".git/a")
    names, skipped = found(tmp_path)
    assert names == ["100.csv", "100.hea", "deep/er/100.csv", "lone.dat", "records.csv"]
    assert skipped == others | {"100.atr", "100.mine", ".git"}


def test_segments_are_parts_of_their_record(tmp_path, patient, here):
    folder, length = tmp_path / "in", len(patient.signal)
    for name in ("s1", "s2"):
        write_record(folder, name, patient)
    (folder / "all.hea").write_text(f"all/2 2 200 {2 * length}\ns1 {length}\ns2 {length}\n")
    assert here(folder, tmp_path / "out") == (0, ["all.hea"])
    assert float(rows(tmp_path / "out")["all.hea"]["duration"]) == 2 * length / 200
    os.utime(folder / "s2.dat", ns=(0, 0))
    assert here(folder, tmp_path / "out") == (0, ["all.hea"])


def test_headers_that_name_each_other_do_not_vanish(tmp_path):
    for name, other in ("ab", "ba", "cc"):
        (tmp_path / f"{name}.hea").write_text(f"{name}/1 1 200 10\n{other} 10\n")
    assert found(tmp_path)[0] == ["a.hea", "b.hea", "c.hea"]


def test_links_and_pipes_hang_nothing(tmp_path, here):
    folder = fill(tmp_path / "in", "real/a.csv")
    fill(tmp_path, "outside/b.csv", "unrelated.csv")
    links = {"real/loop": "..", "alias": "real", "up": "..", "more": "../outside"}
    for name, target in (links | {"lost.edf": "nowhere", "self": "self"}).items():
        (folder / name).symlink_to(target)
    os.mkfifo(folder / "pipe")
    os.mkfifo(folder / "r.dat")
    (folder / "r.hea").write_text("r 1 200 10\nr.dat 16\n")
    assert here(folder, tmp_path / "out") == (3, ["more/b.csv", "real/a.csv"])
    causes = {name: row["cause"] for name, row in rows(tmp_path / "out").items() if row["cause"]}
    assert set(causes) == {"lost.edf", "self", "r.hea"}
    assert "leads nowhere" in causes["lost.edf"]
    assert set(rows(tmp_path / "out", "skipped.csv")) == {"real/loop", "alias", "up", "pipe"}


def test_a_folder_that_cannot_be_listed_gets_a_row(tmp_path, monkeypatch, here):
    folder, listdir = fill(tmp_path / "in", "a.csv", "locked/b.csv"), os.listdir

    def refuse(path):  # modes would not stop root
        if str(path).endswith("locked"):
            raise PermissionError(13, "Permission denied")
        return listdir(path)

    monkeypatch.setattr(os, "listdir", refuse)
    assert here(folder, tmp_path / "out") == (3, ["a.csv"])
    assert rows(tmp_path / "out")["locked"]["cause"] == "cannot be listed: Permission denied"


def test_patterns_choose_the_recordings(tmp_path):
    fill(tmp_path, "a.EDF", "b.csv", "old/c.edf", "new/d.edf", "new/test.edf")
    names, skipped = found(tmp_path, ["*.edf"], ["old/", "test.*"])
    assert (names, skipped) == (["a.EDF", "new/d.edf"], {"b.csv", "old", "new/test.edf"})


def test_every_name_has_its_own_events_and_stays_text(tmp_path, here):
    names = [
        *("100", "1e5", "00123", "2025-03-01", "TRUE", "NA", "=1+1", "+a", "-", "@b", "\tc", "\rd"),
        *("a.csv", "A.csv", "a.txt", "sub/a.csv", "a.txt.jsonl/x", 'q"u,o;=te\n', "COM1", "é心"),
        *("x" * 255, "x" * 254 + "y", os.fsdecode(b"caf\xe9"), os.fsdecode(b"caf\xe8")),
    ]
    out = tmp_path / "out"
    assert here(fill(tmp_path / "in", *names), out) == (0, sorted(names))
    table = pandas.read_csv(out / "summary.csv")
    spelt = (os.fsencode(name).decode(errors="backslashreplace") for name in sorted(names))
    assert list(table.file) == [f"./{name}" for name in spelt]
    assert table.events.str.casefold().nunique() == len(names)
    assert all((out / path).stat().st_size for path in table.events)
    assert "events/sub/a.csv.jsonl" in set(table.events)
    assert table.beats.dtype == np.int64


def test_a_sound_file_may_have_a_name_that_is_not_utf_8(tmp_path, patient, here):
    name = os.fsdecode(b"caf\xe9.wav")
    soundfile.write(os.fsencode(tmp_path / name), patient.signal / 10, patient.fs)
    assert here(tmp_path, tmp_path / "out") == (0, [name])


@pytest.mark.parametrize("column", ["patient", "lead", "cause", "notes"])
def test_a_files_own_words_stay_text(tmp_path, column):
    plain = ["Kim (4711)", "V1", "May Smith", "Émile"]
    guarded = ["=1+1", "+1", "-aVR", "@x", " =1", "00123", "1e5", "2025-03-01", "Mar-1", "NA", "'a"]
    changed = {"\t=1": "' =1", "\r=1": "' =1", "a;=1": "a;'=1"}
    texts = [*plain, *guarded, *changed]
    write_table(tmp_path / "t.csv", [column], [{column: text} for text in texts])
    expected = [*plain, *(f"'{text}" for text in guarded), *changed.values()]
    assert list(pandas.read_csv(tmp_path / "t.csv")[column]) == expected


@pytest.mark.parametrize("out", [".", "results", "sub"])
def test_results_inside_the_archive_are_no_recordings(tmp_path, here, out):
    fill(tmp_path, "a.csv", "sub/b.csv")
    assert here(tmp_path, tmp_path / out) == (0, ["a.csv", "sub/b.csv"])
    assert here(tmp_path, tmp_path / out) == (0, [])
    assert statuses(tmp_path / out) == {"a.csv": "ok", "sub/b.csv": "ok"}
