"""The packets here are written out from the vendors' descriptions, apart from our encoders."""

import struct
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from beatline import LEAD_OFF, BeatlineError
from beatline.sources.devices import protocols
from beatline.sources.request import Request
from beatline.sources.source import Options
from beatline_sim.patient import synthesize

MICROVOLTS = np.rint(synthesize(5).signal * 1000)
COUNTS = (MICROVOLTS // 4 + 500).astype(int)
CYTON_STEP, BITALINO_STEP = 4.5e6 / 24 / (2**23 - 1), 3000 / 1024


def olimex(i, x):
    return b"\xa5\x5a\x02" + struct.pack(">B6HB", i % 256, 512, x, 512, 512, 512, 512, 1)


def chords(channels):
    return lambda i, x: (
        b"\xc7\x7c" + struct.pack(f">B{channels}H", i % 256, 9, x, *[7] * (channels - 2)) + b"\1"
    )


def cyton(i, x):
    channels = b"".join(v.to_bytes(3, "big", signed=True) for v in (0xA0, -x, 0, 0, 0, 0, 0, 0))
    return bytes([0xA0, i % 256]) + channels + bytes(6) + bytes([0xC0 + i % 3])


def daisy(i, x):
    return cyton(2 * i + 1, x) + cyton(2 * i + 2, 90_000)


def bitalino(channels, size):
    def packet(i, x):
        bits = f"{i % 16:04b}00001010" + "".join(
            f"{x if channel == 1 else 33:0{10 if channel < 4 else 6}b}"
            for channel in range(channels)
        )
        data = bytearray(int(bits.ljust(8 * size, "0"), 2).to_bytes(size, "little"))
        remainder = int.from_bytes(data, "big")
        while remainder > 15:
            remainder ^= 0b10011 << remainder.bit_length() - 5
        data[-1] |= remainder
        return bytes(data)

    return packet


def open_view(kind, payload):
    return b"\x0a\xfa" + struct.pack("<HB", len(payload), kind) + payload + b"\0\x0b"


# The protocol, a packet from its number and its count, and the samples that should come out.
WIRES = {
    "olimex": ("olimex", olimex, COUNTS),
    **{f"chords {n}": ("chords", chords(n), COUNTS) for n in (3, 6, 8, 16)},
    "cyton": ("cyton", cyton, -COUNTS * CYTON_STEP),
    "daisy": ("cyton", daisy, -COUNTS * CYTON_STEP),
    **{
        f"bitalino {n}": ("bitalino", bitalino(n, size), (COUNTS - 512) * BITALINO_STEP)
        for n, size in ((2, 4), (3, 6), (4, 7), (5, 8), (6, 8))
    },
    "ADS1292R": ("protocentral", lambda i, x: open_view(2, struct.pack("<h7x", -x)), -COUNTS),
    "MAX30003": (
        "protocentral",
        lambda i, x: open_view(2, struct.pack("<i8x", -x >> 2 << 16 | -x & 3)),
        -COUNTS,
    ),
    "MAX30003 of the current library": (
        "protocentral",
        lambda i, x: open_view(
            2, struct.pack("<iii", 600 - x << 6 | 0b010111 ^ i % 2 << 4, 800, 75)
        ),
        600 - COUNTS,
    ),
    "MAX30001": (
        "protocentral",
        lambda i, x: open_view(2, struct.pack("<ii4x", (600 - x) * 91, 9000 + i)),
        (600 - COUNTS) * 91,
    ),
    "HealthyPi v4": (
        "protocentral",
        lambda i, x: open_view(2, struct.pack("<hh16x", 600 - x, 3000 + i // 9)),
        600 - COUNTS,
    ),
    "HealthyPi 5 of the older sketch": (
        "protocentral",
        lambda i, x: open_view(2, struct.pack("<i16x", x * 601)),
        COUNTS * 601,
    ),
    "HealthyPi": (
        "protocentral",
        lambda i, x: open_view(2, struct.pack("<i18x", x << 12)) + open_view(4, bytes(9)),
        COUNTS << 12,
    ),
    "int16": ("int16", lambda i, x: struct.pack("<h", x), COUNTS),
    "plotter": ("ascii", lambda i, x: b"%d 0 %d\r\n" % (5 * i, x), COUNTS),
    "labels": ("ascii", lambda i, x: b"top:1023\tECG:%d\n" % x, COUNTS),
}
COUNTED = [
    name for name, wire in WIRES.items() if wire[0] not in ("protocentral", "int16", "ascii")
]


def packets(wire):
    return [WIRES[wire][1](i, x) for i, x in enumerate(COUNTS.tolist())]


def reader_for(head, name=None, lead=None):
    request = Request("it", Options(lead=lead, protocol=name), [].append)
    readers = (
        protocols.load(n).recognise(head, request) for n in ([name] if name else protocols.NAMES)
    )
    return next(filter(None, readers), None)


def decode(wire, data, cuts=()):
    has_leads = wire in COUNTED
    reader = reader_for(data, lead="1" if has_leads else None)
    assert reader.found.kind.startswith(WIRES[wire][0])
    parts = (data[a:b] for a, b in zip([0, *cuts], [*cuts, None], strict=True))
    return np.concatenate([*map(reader.feed, parts), reader.finish()])


@pytest.mark.parametrize("wire", WIRES)
def test_a_stream_is_recognised_and_decoded_from_the_middle_of_a_packet(wire):
    data = b"".join(packets(wire))
    assert decode(wire, data) == pytest.approx(WIRES[wire][2])
    samples = decode(wire, data[len(packets(wire)[0]) // 2 :])
    assert len(COUNTS) - len(samples) in (0, 1)
    assert samples[-999:] == pytest.approx(WIRES[wire][2][1:])


@pytest.mark.parametrize("wire", COUNTED)
def test_a_gap_in_the_counter_is_missing_samples(wire):
    sent = packets(wire)
    expected = np.where(np.arange(len(sent)) // 10 == 25, np.nan, WIRES[wire][2])
    assert decode(wire, b"".join(sent[:250] + sent[260:])) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("wire", [name for name in WIRES if WIRES[name][0] != "ascii"])
def test_a_lost_byte_loses_a_few_samples_and_makes_up_none(wire):
    sent = packets(wire)
    for number, position in ((400, 0), (501, 1), (602, len(sent[0]) // 2), (703, len(sent[0]) - 1)):
        sent[number] = sent[number][:position] + sent[number][position + 1 :]
    if wire == "HealthyPi":  # damage to its other packets cannot be told from a lost sample
        sent[703] = packets(wire)[703]
    samples = decode(wire, b"".join(sent))
    known = np.isfinite(samples)
    assert len(samples) == len(sent)
    assert samples[known] == pytest.approx(WIRES[wire][2][known])
    assert 3 <= np.sum(~known) <= (140 if wire == "int16" else 12)


def test_damage_longer_than_the_counter_keeps_its_length():
    sent = packets("bitalino 4")
    sent[300:340] = [b"\xff" * 7] * 40
    assert len(decode("bitalino 4", b"".join(sent))) == len(sent)


def test_eight_samples_in_a_packet():
    data = b"".join(open_view(3, struct.pack("<8i18x", *row)) for row in COUNTS.reshape(-1, 8))
    assert np.array_equal(decode("HealthyPi", data), COUNTS)


def test_an_arduinos_reset_is_sat_out():
    lines = b"".join(b"%d\r\n" % count for count in COUNTS)
    banner = b"\x00\xf0\x80\r\nAD8232 monitor v2.1\r\nStarting in 3 s...\r\n"
    samples = decode("plotter", banner + lines + banner + b"!\r\n" + lines)
    expected = [*COUNTS, *[np.nan] * 3, LEAD_OFF, *COUNTS]
    assert np.array_equal(samples, expected, equal_nan=True)


def test_a_first_number_that_was_cut_is_missing():
    lines = b"".join(b"%d\r\n" % count for count in COUNTS)
    assert np.array_equal(decode("plotter", lines[1:]), [np.nan, *COUNTS[1:]], equal_nan=True)


def test_the_plotters_labels_may_come_once_or_on_lines_of_their_own():
    once = b"gain:,ecg:\n" + b"".join(b"%d,%d\n" % (i * 37 % 11, x) for i, x in enumerate(COUNTS))
    apart = b"".join(b"bpm:%d\necg:%d\n" % (i * 37 % 11, x) for i, x in enumerate(COUNTS))
    assert decode("labels", once).tolist() == decode("labels", apart).tolist() == COUNTS.tolist()


@pytest.mark.parametrize("name", protocols.NAMES)
def test_each_encoder_matches_its_decoder(name):
    encode = protocols.load(name).encode
    data = encode(MICROVOLTS[:333], 0) + encode(MICROVOLTS[333:], 333)
    reader = reader_for(data)
    samples = np.append(reader.feed(data), reader.finish())
    assert reader.found.kind.startswith(name)
    assert np.corrcoef(samples, MICROVOLTS)[0, 1] > 0.9999
    assert reader.found.units is None or samples == pytest.approx(MICROVOLTS, abs=2)


@pytest.mark.parametrize("seed", range(20))
def test_what_a_wrong_baud_gives_fits_no_protocol(seed):
    random = np.random.default_rng(seed)
    alphabet = random.integers(256, size=random.integers(1, 256))
    assert reader_for(random.choice(alphabet, 8000).astype(np.uint8).tobytes()) is None


@pytest.mark.slow
@settings(max_examples=400)
@given(
    st.sampled_from(list(WIRES)),
    st.lists(st.tuples(st.floats(0.1, 1), st.integers(0, 40), st.binary(max_size=40)), max_size=12),
    st.lists(st.integers(200, 9000), max_size=30).map(sorted),
)
def test_damage_and_splitting_never_break_a_reader(wire, edits, cuts):
    data = clean = b"".join(packets(wire))
    for share, dropped, inserted in edits:
        position = int(share * len(data))
        data = data[:position] + inserted + data[position + dropped :]

    def read(edges):
        reader = reader_for(clean)
        parts = (data[a:b] for a, b in zip([0, *edges], [*edges, None], strict=True))
        return np.concatenate([*map(reader.feed, parts), reader.finish()])

    whole = read([])
    assert np.array_equal(read(cuts), whole, equal_nan=True)
    assert np.isfinite(whole).sum() > len(COUNTS) / 4


@settings(max_examples=300)
@given(st.sampled_from(protocols.NAMES), st.binary(min_size=1, max_size=70), st.integers(1, 200))
def test_any_bytes_give_samples_or_a_refusal(name, piece, repeats):
    data = piece * repeats
    with suppress(BeatlineError):
        if reader := reader_for(data, name):
            assert np.isfinite(np.append(reader.feed(data), reader.finish())).sum() <= len(data)
