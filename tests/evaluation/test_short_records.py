"""The scores for hand-held strips, hard QRS strips and QRS widths."""

import numpy as np
import pytest

from beatline.evaluation import hard_qrs
from beatline_sim.patient import synthesize
from beatline_sim.scenario import Scene, perform
from support import assert_refused, beatline, tables, write_record

BEATS = np.arange(0.3, 10, 1.0)


@pytest.mark.parametrize(
    ("calls", "score"),
    [
        (BEATS + 0.07, 1),
        (BEATS[1:], 1),  # the first half second is not scored
        (np.append(BEATS, 4.8), 0.7),
        (np.append(BEATS, 4.35), 0.7),  # two calls for one beat
        (np.delete(BEATS, 4), 0.3),
        (np.append(np.delete(BEATS, 4), 4.38), 0),
    ],
)
def test_a_hard_strips_score(calls, score):
    assert hard_qrs.Outcome(hard_qrs.compare(BEATS, calls, 10), None).score == score


@pytest.fixture
def strips(tmp_path):
    write_record(tmp_path, "calm", synthesize(30))
    write_record(tmp_path, "af", perform([Scene("af", 30, 95)], 200))
    write_record(tmp_path, "pvcs", synthesize(30, pattern="NNNNNV"))
    write_record(tmp_path, "unnoticed", synthesize(30))
    return tmp_path


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_strips_are_scored_by_class(strips, encoding):
    listing = 'calm,N\r\n"af";A\r\npvcs,O\r\n\r\nunnoticed,O\r\n'
    (strips / "REFERENCE.csv").write_bytes(listing.encode(encoding))
    rows = {row["class"]: row for row in tables(strips)[1]["rows"]}
    assert [rows[name]["verdict_f1"] for name in "NAO"] == pytest.approx([66.67, 100, 66.67], 1e-3)
    assert rows["N, A and O"]["verdict_f1"] == pytest.approx(77.78, 1e-3)
    assert (rows["O"]["with_v_or_s"], rows["A"]["with_af"], rows["N"]["time_noisy"]) == (50, 100, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("listing", "cause"), [("calm,X", "line 1"), ("", "lists no strips"), ("gone,N", "gone")]
)
def test_a_wrong_listing_is_refused(strips, listing, cause):
    (strips / "REFERENCE.csv").write_text(listing)
    assert_refused(beatline("evaluate", strips), cause)
