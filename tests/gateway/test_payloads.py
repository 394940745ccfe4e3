"""The quick ways to read a block and to write an event, each held to the plain way."""

import json
from itertools import pairwise

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from beatline import Beat, Episode, Peak, Quality
from beatline.gateway.event_json import as_json
from beatline.gateway.mqtt.payloads import NOT_USUAL, read, read_usual
from beatline.gateway.timestamps import iso

NUMBERS = st.one_of(
    st.sampled_from(["null", "0", "-0", "-0.0", "00", "1.", ".5", "-", "+1", "1e3", "NaN", "nul"]),
    st.integers(-(10**16), 10**16).map(str),
    st.builds("{:.{}f}".format, st.floats(-1e4, 1e4), st.integers(1, 16)),
)
MEMBERS = st.one_of(
    st.builds('"seq": {}'.format, NUMBERS),
    st.builds('"samples": [{}]'.format, st.lists(NUMBERS, max_size=2).map(",".join)),
    st.sampled_from(['"lead_off": false', '"lead_off": true', '"lead_off": null', '"a": 1']),
)


@st.composite
def payloads(draw):
    """Nearly right, as those are the ones that a short cut might wrongly take."""
    samples = draw(st.lists(NUMBERS, min_size=1, max_size=3))
    members = [f'"seq": {draw(st.integers(0, 10**16))}', f'"samples": [{", ".join(samples)}]']
    members = draw(st.permutations(members + draw(st.lists(MEMBERS, max_size=1))))
    text = f"{{{', '.join(members)}}}".encode()
    if draw(st.booleans()):
        at, byte = draw(st.integers(0, len(text))), draw(st.sampled_from(b'\0 \n\f,:"-.09e[]{}'))
        text = text[:at] + bytes([byte]) * draw(st.booleans()) + text[at + draw(st.booleans()) :]
    return text


def usual(texts):
    """For each, its number and the bits of its samples, or None."""
    numbers, (samples, bounds) = read_usual(texts)
    blocks = [samples[first:last] for first, last in pairwise(bounds)]
    assert [len(block) > 0 for block in blocks] == (numbers != NOT_USUAL).tolist()
    return [(n, b.tobytes()) if len(b) else None for n, b in zip(numbers, blocks, strict=True)]


def plain(text):
    seq, samples = read(text)
    return seq, samples.tobytes()


@settings(max_examples=300)
@given(st.lists(payloads(), max_size=4))
@example([b'{"seq": 1, "samples": [1', b"2]}", b"", b'{"seq": 1, "samples": [1]}\0'])
def test_the_short_cut_reads_what_the_judge_does_or_leaves_it(texts):
    for text, found in zip(texts, usual(texts), strict=True):
        assert found is None or found == plain(text)


def test_nor_does_any_one_changed_byte_mislead_it():
    text = b'{"lead_off": false, "samples": [0, -10.05,null], "seq": 10}'
    changed = [
        text[:at] + new + text[at + gone :]
        for at in range(len(text) + 1)
        for new in [b"", *(bytes([byte]) for byte in range(256))]
        for gone in (0, 1)
    ]
    found = {t: each for t, each in zip(changed, usual(changed), strict=True) if each}
    assert len(found) > 100
    assert found == {t: plain(t) for t in found}


@pytest.mark.parametrize(
    "style",
    [{}, {"separators": (",", ":")}, {"indent": "\t"}, {"indent": 2, "sort_keys": True}],
)
@pytest.mark.parametrize("more", [{}, {"lead_off": False}])
def test_what_devices_usually_send_takes_the_short_cut(style, more):
    block = {"seq": 2**32 - 1, "samples": [12, -0.145, None, 0, 8388607]} | more
    text = json.dumps(block, **style).replace("\n", "\r\n").encode() + b"\n"
    assert usual([text]) == [plain(text)]


SECONDS = st.floats(0, 1e9)
MAYBE = st.none() | SECONDS
EVENTS = st.one_of(
    st.builds(Peak, SECONDS, SECONDS),
    st.builds(Beat, SECONDS, SECONDS, st.sampled_from("NSVFQ"), MAYBE, MAYBE, SECONDS),
    st.sampled_from([Episode(1.5, 2, "vt", "end", "high"), Quality(0, 0, "good")]),
)


@given(EVENTS, st.text('a"\\é😀'), SECONDS, st.sampled_from([{}, {"interrupted": True}]))
def test_an_event_is_written_as_the_encoder_would(event, patient, at, marks):
    fields = event.to_dict() | {"id": "x1", "patient": patient, "timestamp": iso(at)} | marks
    assert as_json(event, "x1", patient, at, marks) == json.dumps(fields, ensure_ascii=False)
