import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from beatline import LEAD_OFF, BeatlineError
from beatline.sources import ascii
from beatline.sources.lines import read_lines, text_chunks


def read(content, notes=None):
    chunks = text_chunks(io.BufferedReader(io.BytesIO(content)))
    blocks = read_lines(chunks, "it", [].append if notes is None else notes.append)
    return np.concatenate(list(blocks)).tolist()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, end):
    text = end.join(["Kanal µV", "", "\uff11,", ' "\u22122.5" ', "", "+3e2"])
    assert read(text.encode(encoding)) == [1, -2.5, 300]


def test_lead_off_and_damage_keep_their_place_in_time():
    notes = []
    samples = read(b"1\n!\n2\n3-4\n5\nNaN\n", notes)
    assert np.array_equal(samples, [1, LEAD_OFF, 2, np.nan, 5, np.nan], equal_nan=True)
    assert notes == ["it: line 4 is '3-4', not a number; such lines count as missing samples"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "holds no samples"),
        (b"0,512\n1,514\n", "Keep only the ECG's column"),
        (b"0,51\n0,52\n1\n0,5\n", "a point for decimals"),
        (b"0.2\n(0.1)\n0.3\n" * 500, r"is '\(0.1\)', not a number"),
        (b"1 " * 5000, "a line of over 1024 bytes"),
        (bytes(range(1, 256)) * 100, "not one number a line"),
    ],
)
def test_other_content_is_refused(content, cause):
    with pytest.raises(BeatlineError, match=cause):
        read(content)


@given(st.lists(st.sampled_from([b"1", b"-", b".", b"\r", b"\n", b"!", b"x", b"7" * 600])))
def test_splitting_the_bytes_changes_nothing(pieces):
    def decode(chunks):
        decoder = ascii.Decoder()
        return np.concatenate([*map(decoder.feed, chunks), decoder.finish()])

    assert np.array_equal(decode(pieces), decode([b"".join(pieces)]), equal_nan=True)


def test_the_encoder_matches_the_decoder():
    wire = ascii.encode(np.array([-1.6, LEAD_OFF, np.nan, 1023]))
    assert wire == b"-2\r\n!\r\nnan\r\n1023\r\n"
    assert np.array_equal(ascii.Decoder().feed(wire), [-2, LEAD_OFF, np.nan, 1023], equal_nan=True)
