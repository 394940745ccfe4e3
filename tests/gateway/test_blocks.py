"""From a broker's bytes to a patient's stream."""

import json
import math
import time
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from beatline.gateway.config import Mqtt
from beatline.gateway.inbox import Inbox
from beatline.gateway.mqtt import packets
from beatline.gateway.mqtt.blocks import Device
from beatline.gateway.mqtt.intake import Intake
from beatline.gateway.outlet import Trouble
from beatline.gateway.ring import Blocks, Ring, Rings, WallClock

NAN = np.nan
WAIT = object()  # for longer than any block is held
TURN = object()
BROKER = Mqtt(url="mqtt://127.0.0.1")  # to which nothing connects


class Channel(Inbox):
    """An inbox whose ring is among a ward's, as when its stream is being analysed."""

    def __init__(self, rings=None, fs=100):
        super().__init__(fs, "uV")
        self.rings = rings or Rings()
        self.rings.add(self.ring)


def take(inbox):
    """The samples of a turn."""
    inbox.fill_ring()
    return inbox.rings.take_waiting(np.array([inbox.ring.slot])).samples


def stream(*messages, by_intake=True):
    """The messages between two marks come in one read. The device alone takes no short cut."""
    inbox, counts, read, taken = Channel(), Counter(), [], []
    device = Device(inbox, counts, Trouble("a", [].append))
    intake = Intake(BROKER, inbox.rings, counts, print)
    intake.add("a", device)
    for message in [*messages, TURN]:
        if message is not WAIT and message is not TURN:
            read.append(message if isinstance(message, bytes) else json.dumps(message).encode())
            continue
        if by_intake:
            intake.take([(b"a", payload, len(payload)) for payload in read])
        for payload in [] if by_intake else read:
            device.take(payload)
        read.clear()
        if message is WAIT:
            device.release(math.inf)
        taken.append(take(inbox))
    while not inbox.is_empty:
        taken.append(take(inbox))
    return np.concatenate(taken), dict(counts)


def block(seq, value=None):
    return {"seq": seq, "samples": [seq if value is None else value] * 2}


@pytest.mark.parametrize(
    ("messages", "values", "counts"),
    [
        ([block(5), block(6), block(5), block(7)], [5, 6, 7], {"duplicate": 1}),
        (
            [block(0), block(3), WAIT, block(1), block(4)],
            [0, NAN, NAN, 3, 4],
            {"missed": 2, "late": 1},
        ),
        ([block(65535), block(0), block(65535), block(1)], [65535, 0, 1], {"duplicate": 1}),
        ([block(0), block(3), block(1), block(3), block(2)], [0, 1, 2, 3], {"duplicate": 1}),
        ([block(0), block(3), block(1), block(4)], [0, 1, NAN, 3, 4], {"missed": 1}),
        ([block(8), block(7), block(9)], [7, 8, 9], {}),
        ([block(65534), WAIT, block(0), block(65535)], [65534, 65535, 0], {}),
        ([block(700), WAIT, block(1), block(0)], [700, *[NAN] * 100, 0, 1], {"restart": 1}),
        ([block(65534), block(1)], [65534, NAN, NAN, 1], {"missed": 2}),
        (
            [block(0), block(1), block(0, 9), block(1, 8)],
            [0, 1, *[NAN] * 100, 9, 8],
            {"restart": 1},
        ),
        ([block(9000), block(0)], [9000, *[NAN] * 100, 0], {"restart": 1}),
        ([block(0), block(2**40, 1)], [0, *[NAN] * 500, 1], {"missed": 2**40 - 1}),
        ([{"seq": 0, "samples": [None, None]}, block(1) | {"lead_off": True}], [NAN, np.inf], {}),
    ],
)
@pytest.mark.parametrize("between", [[], [TURN]])
def test_numbers_decide_what_a_block_is(messages, values, counts, between):
    messages = [each for message in messages for each in (message, *between)]
    samples, found = stream(*messages, WAIT)
    np.testing.assert_array_equal(samples, np.repeat(values, 2))
    assert {key: count for key, count in found.items() if key != "taken" and count} == counts


@pytest.mark.parametrize(
    "message",
    [
        *(b"", b"[" * 9000, b"\xff", [1], {"seq": 0}, {"seq": 0, "samples": []}),
        *({"seq": seq, "samples": [1]} for seq in (-1, 0.5, "1", True, 2**70)),
        *({"seq": 0, "samples": [value]} for value in ("1", [1], True, {})),
    ],
)
def test_a_bad_block_is_counted_and_changes_nothing(message):
    samples, counts = stream(block(0), message, block(1))
    assert (samples.tolist(), counts) == ([0, 0, 1, 1], {"taken": 2, "invalid": 1})


def test_blocks_in_order_wait_for_nothing_and_others_not_for_long():
    assert stream(block(0), block(1))[0].tolist() == [0, 0, 1, 1]
    assert len(stream(*map(block, range(5, 9)))[0]) == 8
    assert len(stream(block(0), *map(block, range(2, 67)))[0]) == 2 * 67
    inbox = Channel()
    device, before = Device(inbox, Counter(), Trouble("a", [].append)), time.monotonic()
    for seq in (0, 2):
        device.take(json.dumps(block(seq)).encode())
    device.release(before + 0.49)
    assert len(take(inbox)) == 2
    device.release(time.monotonic() + 0.5)
    assert len(take(inbox)) == 4


@given(st.sampled_from([0, 1, 65_500, 2**32 - 30]), st.lists(st.floats(0, 3), min_size=1))
def test_blocks_that_are_a_little_out_of_order_give_the_same_stream(first, delays):
    wrap = 2**16 if first < 2**16 else 2**32
    order = sorted(range(len(delays)), key=lambda index: index + delays[index])
    samples, counts = stream(*(block((first + index) % wrap, index) for index in order), WAIT)
    assert samples[::2].tolist() == sorted(order)
    assert +Counter(counts) == {"taken": len(order)}


MOVES = st.tuples(
    st.sampled_from([1] * 12 + [0, -1, 2, 3, -300, 70]),  # from the last number
    st.sampled_from([1, 10, 10, 10, 260, 600]),  # samples; a turn takes 500
    st.sampled_from([{}] * 9 + [{"lead_off": True}, {"volts": 3}, {"samples": []}]),
    st.sampled_from([[], [], [TURN], [TURN], [WAIT]]),
)


@given(st.sampled_from([0, 65_530]), st.lists(MOVES, max_size=12))
def test_the_short_cut_changes_no_stream(seq, moves):
    messages = [block(seq), WAIT, block(seq := seq + 1), TURN]
    for step, size, more, marks in moves:
        seq = (seq + step) % 2**16
        messages += [{"seq": seq, "samples": list(range(seq, seq + size))} | more, *marks]
    np.testing.assert_equal(stream(*messages, WAIT), stream(*messages, WAIT, by_intake=False))


def test_usual_blocks_take_the_short_cut_and_each_its_own_way(monkeypatch):
    counts, rings = Counter(), Rings()
    inboxes = {name: Channel(rings) for name in "ab"}
    intake = Intake(BROKER, rings, counts, print)
    for name, inbox in inboxes.items():
        intake.add(name, Device(inbox, counts, Trouble(name, [].append)))

    def send(*blocks):
        payloads = [json.dumps(block(seq, value)).encode() for _, seq, value in blocks]
        intake.take([(b[0], p, len(p)) for b, p in zip(blocks, payloads, strict=True)])

    send((b"a", 0, 1), (b"b", 0, 2))
    monkeypatch.delattr(Device, "take")
    send((b"b", 1, 3), (b"stranger", 1, 4), (b"a", 1, 5), (b"b", 2, 6))
    assert [take(inbox)[::2].tolist() for inbox in inboxes.values()] == [[1, 5], [2, 3, 6]]
    assert counts == {"taken": 5}


@given(st.lists(st.sampled_from([0, 1, 499, 500, 501, 1300, 2500]), max_size=9), st.booleans())
def test_a_ring_keeps_a_strip_before_each_block(sizes, by_inbox):
    inbox, signal = Channel(), np.arange(float(sum(sizes)))
    ring = inbox.ring if by_inbox else Ring(100)
    for part in np.split(signal, np.cumsum(sizes)[:-1].astype(int)):
        (inbox.put if by_inbox else ring.add_taken)(part)
        while not inbox.is_empty:
            part = take(inbox)
        kept = len(part) + 1100
        assert ring.latest(kept).tolist() == signal[: ring.taken][-kept:].tolist()
    assert ring.taken == len(signal)


@given(st.lists(st.sampled_from([100, 128.5, 360, "first", "last"]), max_size=30))
def test_patients_come_and_go_and_each_keeps_their_own_samples(moves):
    """Slots are used again, and the arrays grow and are packed. A number admits at that rate."""
    rings, counts, present, sent = Rings(), Counter(), {}, {}
    intake = Intake(BROKER, rings, counts, print)
    for turn, move in enumerate(moves):
        if not isinstance(move, str):
            present[turn] = inbox = Channel(rings, move)
            intake.add(str(turn), Device(inbox, counts, Trouble("a", [].append)))
            sent[inbox] = []
        elif present:
            intake.remove(str(since := (min if move == "first" else max)(present)))
            rings.remove(present.pop(since).ring)
        for since, inbox in present.items():
            samples = [1000 * since + turn] * 300
            payload = json.dumps({"seq": turn - since, "samples": samples}).encode()
            intake.take([(b"%d" % since, payload, len(payload))])
            sent[inbox] += samples
        assert all(take(inbox).tolist() == sent[inbox][-300:] for inbox in present.values())
    assert all(inbox.ring.latest(1100).tolist() == all_of[-1100:] for inbox, all_of in sent.items())


def test_a_slot_beyond_the_ward_is_caught_by_the_bounds_check():
    with pytest.raises(IndexError):
        Channel().rings.write_blocks(np.array([7]), Blocks(np.zeros(1), np.array([0, 1])))


def test_a_backlog_is_bounded_and_is_taken_a_little_at_a_time():
    inbox, counts = Channel(), Counter()
    device = Device(inbox, counts, Trouble("a", [].append))
    for seq in range(20):
        device.take(json.dumps({"seq": seq, "samples": [0] * 1000}).encode())
    assert counts == {"taken": 13, "flood": 7}
    assert len(take(inbox)) == 500


@pytest.mark.parametrize("drift", [-0.001, 0, 0.001])
def test_the_time_of_day_follows_a_drifting_device_through_jitter(drift):
    clock, random = WallClock(), np.random.default_rng(0)
    for stream_time in np.arange(0.1, 3600, 0.1):
        taken = 1e9 + stream_time * (1 + drift)
        clock.note(taken + random.exponential(0.05), stream_time)
        assert stream_time < 5 or clock.origin + stream_time == pytest.approx(taken, abs=0.04)


@given(
    st.lists(st.sampled_from([0, 1, 124, 125, 126, 20_000, 40_000, 90_000])), st.integers(1, 50_000)
)
def test_packets_are_read_however_they_are_split(sizes, piece):
    data = b"".join(
        packets._packet(0x30, b"\0\1t" + b"x" * size) + b"\x31\3\0\1t\xd0\0" for size in sizes
    )
    piece, reader = max(piece, len(data) // 500), packets.Reader()
    for first in range(0, len(data), piece):
        reader.feed(data[first : first + piece])
        assert len(reader._rest) <= packets.LARGEST_PACKET + 5
    messages = [(b"t", b"x" * size if size < 30_000 else None, size + 3) for size in sizes]
    assert reader.take() == (messages, [(0xD0, b"")] * len(sizes))


def test_what_is_not_mqtt_is_an_error():
    with pytest.raises(ValueError, match="does not speak MQTT"):
        packets.Reader().feed(b"\xff" * 9)
