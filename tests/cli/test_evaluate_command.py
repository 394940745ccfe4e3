import re

import numpy as np
import pytest
import wfdb

from beatline_sim.patient import synthesize
from support import assert_refused, beatline, tables, true_times, write_record


def test_a_folder_is_scored_per_record_and_gross(record, patient):
    other = synthesize(20, 360)
    write_record(record.parent, "two", other)
    one, two, gross = tables(record.parent, "--start", 0)[0]["rows"]
    assert (one["qrs"], one["v"], one["v_se"]) == (len(patient.beats), 6, 100)
    assert (two["qrs"], two["v_se"]) == (len(other.beats), None)
    assert (gross["qrs"], gross["qrs_ppv"]) == (one["qrs"] + two["qrs"], 100)


def test_a_lead_without_beats_scores_nothing(record, patient):
    gross = beatline("evaluate", record, "--start", 0, "--lead", "V1").stdout.split("gross")[1]
    count = str(len(patient.beats))
    assert gross.split()[:5] == [count, count, "0", "0.00", "-"]


@pytest.mark.slow
def test_written_annotations_can_be_scored(record, tmp_path):
    beatline("run", record, "--annotations", tmp_path / "one.qrs")
    stored = tables(record, "--start", 0, "--annotations", tmp_path / "{}.qrs")
    assert stored[0] == tables(record, "--start", 0)[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "try --start 0"),
        (["--method", "pan"], "method must be one of"),
        (["--paper", "cho2009"], "the paper's own records"),
        (["--paper", "pan1985"], "--paper must be one of"),
        (["--annotations", "{}.missing"], "one.missing does not exist"),
        (["--annotations", "{}.qrs", "--method", "cho2009"], "runs no detector"),
        (["--model", "missing.onnx"], "cannot read the model missing.onnx"),
    ],
)
def test_mistakes(record, arguments, cause):
    assert_refused(beatline("evaluate", record, *arguments), cause)


@pytest.mark.slow
def test_the_paper_stands_beside_our_figures(data):
    r_waves, pvcs, headline = (table["rows"] for table in tables("--paper", "cho2009"))
    assert (len(r_waves), r_waves[-1]["paper"]) == (39, 99.33)
    assert (len(pvcs), pvcs[-1]["paper"]) == (13, 88.86)
    for row in r_waves[:-1] + pvcs[:-1]:
        right = row["beats"] - row["missed"] - row["false"]
        assert row["rate"] == pytest.approx(100 * right / row["beats"])
    for row, mean, errors in zip(headline, (r_waves[-1], pvcs[-1]), (389, 355), strict=True):
        assert row["paper"] <= row["ours"] == mean["rate"]
        assert mean["missed"] + mean["false"] == errors
    assert [row["default"] for row in headline] == pytest.approx([99.89, 89.57], abs=0.01)
    assert all(row["default"] > row["paper"] for row in headline)


@pytest.mark.slow
def test_a_table_is_split_to_fit_a_terminal(record, monkeypatch):
    for name, value in {"FORCE_COLOR": "1", "COLUMNS": "80", "TERM": "xterm"}.items():
        monkeypatch.setenv(name, value)
    shown = beatline("evaluate", "one", "--start", 0, cwd=record.parent).stdout
    text = re.sub(r"\x1b\[[0-9;]*m", "", shown)
    assert max(map(len, text.splitlines())) <= 80
    cells = [cell for line in text.splitlines() if "gross" in line for cell in line.split()[1:]]
    assert len(cells) == sum(
        len(table["rows"][-1]) - 1
        for table in tables(record, "--start", 0)
        if table["rows"][-1].get("record") == "gross"
    )


def test_a_record_at_an_unusable_rate_is_named(record):
    write_record(record.parent, "slow", synthesize(20, 50))
    assert_refused(beatline("evaluate", record.parent), "slow has 50 samples a second")


@pytest.mark.slow
@pytest.mark.parametrize("extension", ["atr", "qrs"])
def test_an_annotation_files_own_time_base_is_heeded(record, patient, extension):
    times, labels = true_times(patient), [beat.label for beat in patient.beats]
    for name in ("atr", "qrs"):
        fs = 1000 if name == extension else 200
        samples = np.rint(times * fs).astype(int)
        wfdb.wrann(record.name, name, samples, labels, fs=fs, write_dir=str(record.parent))
    for arguments in ([], ["--annotations", f"{record}.qrs"]):
        gross = tables(record, "--start", 0, *arguments)[0]["rows"][-1]
        assert (gross["qrs"], gross["qrs_missed"], gross["qrs_false"]) == (len(times), 0, 0)
