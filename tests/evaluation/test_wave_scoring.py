"""The scores for intervals, ST episodes and the diagnoses of resting ECGs."""

import numpy as np
import pytest
import wfdb

from beatline.evaluation.waves import marked
from beatline.sources.files.annotations import Mark
from beatline_sim.patient import synthesize
from beatline_sim.scenario import Scene, perform
from support import assert_refused, beatline, tables, write_record


def test_marks_give_the_intervals_of_their_own_beat():
    symbols = "(p)(N)(t)" + "(N)t)" + "(t)"
    samples = [
        0,
        40,
        90,
        160,
        200,
        250,
        400,
        480,
        560,
        1000,
        1040,
        1110,
        1340,
        1420,
        2300,
        2350,
        2400,
    ]
    marks = [Mark(sample, symbol, "", 0) for sample, symbol in zip(samples, symbols, strict=True)]
    assert marked.marked_medians(marks, 1000) == pytest.approx([160, 100, 410])
    cells = marked.error_cells(np.array([100, 120, 140, np.nan]), np.array([104, 128, np.nan, 90]))
    assert list(cells.values()) == pytest.approx([3, 66.67, 6, 2, 1, 1], abs=0.01)


@pytest.mark.slow
def test_resting_ecgs_are_scored_by_finding(tmp_path):
    write_record(tmp_path, "calm", synthesize(10))
    write_record(tmp_path, "af", perform([Scene("af", 10, 110)]))
    write_record(tmp_path, "pvcs", synthesize(10, pattern="NNNNV"))
    write_record(tmp_path, "unnoticed", synthesize(10))
    (tmp_path / "LABELS.csv").write_text("calm,\naf,AFIB TWC\npvcs,SR VPB\nunnoticed,PVC\n")
    rows = {row["finding"]: row for row in tables(tmp_path, "--lead", "0")[0]["rows"]}
    assert [rows[name]["f1"] for name in ("af", "pvc")] == pytest.approx([100, 66.67], abs=0.01)
    assert rows["flutter"]["f1"] is None
    (tmp_path / "LABELS.csv").write_text("calm,SR,PVC\n")
    assert_refused(beatline("evaluate", tmp_path), "line 1")


@pytest.mark.slow
def test_st_episodes_are_scored_in_their_own_lead(tmp_path):
    folder = tmp_path / "edb"
    folder.mkdir()
    changed = perform([Scene("sinus", 60), Scene("st_change", 60), Scene("sinus", 60)]).signal
    both = np.column_stack([synthesize(180).signal, changed])
    wfdb.wrsamp("e0001", 200, ["mV"] * 2, ["V4", "V5"], both, fmt=["16"] * 2, write_dir=folder)
    notes = {60: "(ST1+", 90: "AST1+250", 120: "ST1+)", 140: "(ST0-", 170: "ST0-)"}
    times = 200 * np.array(list(notes))
    wfdb.wrann("e0001", "atr", times, ["s"] * 5, aux_note=list(notes.values()), write_dir=folder)
    episodes, peaks = (table["rows"] for table in tables(folder))
    assert [row["episodes_se"] for row in episodes] == [0, 100, 50]
    assert abs(peaks[0]["error_mean_uv"]) < 25
