"""Brokers with limits, or with faults. The outlet runs in this process."""

import asyncio
import json
from contextlib import ExitStack, closing, suppress

import numpy as np
import pytest

from beatline import Peak, Quality
from beatline.gateway.bed import Bed
from beatline.gateway.config import Mqtt
from beatline.gateway.mqtt import connection, packets
from beatline.gateway.mqtt.output import MqttOutlet
from beatline.gateway.storage.journal import Journal
from beatline.gateway.storage.schema import connect
from beatline.gateway.ward import Ward
from gateway_parts import Broker, until
from support import PATIENCE

SMALL, LARGE = Peak(0, 0), Quality(0, 0, "x" * 200)


async def publish(url, events, done=lambda outlet: not outlet.journal.outbox.waiting.total()):
    with ExitStack() as stack:
        journal, notes = Journal(connect(None, 9, stack), 1, print), []
        outlet = MqttOutlet(Mqtt(url=url), journal, notes.append)
        ward = Ward([], journal, [outlet])
        for event in events:
            ward.record(Bed("a"), np.empty(0), [event])
        journal.commit()
        task = asyncio.create_task(outlet.run())
        async with asyncio.timeout(PATIENCE):
            while not done(outlet) and not task.done():
                await asyncio.sleep(0.01)
        assert task.cancel(), task.exception()
        journal.commit()
        return notes, [reason for _, reason, _ in journal.store.refused(99)]


@pytest.mark.parametrize("limit", ["message_size_limit 200", "max_packet_size 250"])
def test_what_is_too_large_is_set_aside_and_the_rest_go_on(tmp_path, limit):
    with closing(Broker(tmp_path, f"allow_anonymous true\n{limit}")) as broker:
        received = broker.events()
        notes, refused = asyncio.run(publish(broker.url, [SMALL, LARGE] * 40))
        until(lambda: len({event["id"] for event in received}) == 40)
    assert len(refused) == 40
    assert all("raise the broker's size limit" in reason for reason in refused)
    assert refused[0] in "".join(notes)


def test_a_broker_without_qos_1_gets_every_event_and_the_user_a_warning(tmp_path):
    with closing(Broker(tmp_path, "allow_anonymous true\nmax_qos 0")) as broker:
        received = broker.events()
        notes, refused = asyncio.run(publish(broker.url, [SMALL] * 1500))
        until(lambda: len(received) == 1500)
    assert [int(event["id"][10:], 16) for event in received] == list(range(1, 1501))
    assert (["only QoS 0" in note for note in notes], refused) == ([True], [])


async def with_old_broker(connack, events, **options):
    """It speaks 3.1.1, answers no ping, and hangs up on a message of over 200 bytes."""

    async def serve(reader, writer):
        with closing(writer), suppress(asyncio.IncompleteReadError, ConnectionError):
            while True:
                kind, size = await reader.readexactly(2)
                size += ((await reader.readexactly(1))[0] - 1) * 128 if size > 127 else 0
                body = await reader.readexactly(size)
                if kind == 0x10:
                    writer.write(bytes([0x20, 2, 0, connack or body[6] == 5]))
                elif size > 200:
                    return
                elif kind >> 4 == 3:
                    writer.write(b"\x40\2" + body[2 + body[1] :][:2])

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        return await publish(
            f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}", events, **options
        )


@pytest.mark.parametrize(
    ("code", "cause"),
    [(2, "identifier"), (3, "unavailable"), (4, "password"), (5, "authorized"), (77, "refused us")],
)
def test_every_refusal_of_a_connection_is_named(code, cause):
    notes, _ = asyncio.run(with_old_broker(code, [], done=lambda outlet: outlet.trouble.problem))
    assert "refused us" in notes[0]
    assert cause in notes[0]


def test_a_broker_that_falls_silent_is_noticed(monkeypatch):
    monkeypatch.setattr(connection, "_PING_EVERY", 0.01)
    monkeypatch.setattr(connection, "KEEP_ALIVE", 1)
    notes, _ = asyncio.run(with_old_broker(0, [], done=lambda outlet: outlet.trouble.problem))
    assert notes[0].endswith("it does not answer")


async def with_scripted_broker(limit, answer, events):
    """It speaks 5, and allows `limit` messages in flight. `answer` takes an id and its count."""
    numbers, most = [], []

    async def serve(reader, writer):
        stream, ids = packets.Reader(), []
        with closing(writer), suppress(ConnectionError):
            while data := await reader.read(1 << 16):
                stream.feed(data)
                for kind, body in stream.take()[1]:
                    if kind == 0x10:
                        writer.write(b"\x20\6\0\0\3\x21" + limit.to_bytes(2))
                    elif kind == 0x32:
                        ids.append(body[2 + body[1] :][:2])
                        numbers.append(int(json.loads(body[5 + body[1] :])["id"][10:], 16))
                most.append(len(ids))
                while ids:
                    writer.write(answer(ids.pop(0), len(numbers) - len(ids)))

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        url = f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        return *await publish(url, events), numbers, max(most)


def test_no_more_are_in_flight_than_the_broker_allows():
    result = asyncio.run(with_scripted_broker(7, lambda id, _: b"\x40\2" + id, [SMALL] * 1200))
    assert result == ([], [], list(range(1, 1201)), 7)


@pytest.mark.parametrize(
    ("answer", "sent", "refused", "note"),
    [
        (b"\x40\3ID\x10", [1, 2, 3], [], ""),  # no one subscribes
        (b"\x40\3ID\x99", [1, 2, 3], ["Payload format invalid"], "set aside"),
        (b"\x40\3ID\xee", [1, 2, 3], ["code 238"], "set aside"),
        (b"\x40\3ID\x97", [1, 2, 2, 3], [], "Quota exceeded"),
        (b"\xe0\1\x8b", [1, 2, 2, 3], [], "ended the connection: Server shutting down"),
        (b"HTTP/1.1 400" * 9, [1, 2, 2, 3], [], "ended the connection"),
    ],
)
def test_each_answer_of_version_5_is_heeded(answer, sent, refused, note):
    def second(id, count):
        return answer.replace(b"ID", id) if count == 2 else b"\x40\2" + id

    notes, *result, _ = asyncio.run(with_scripted_broker(1, second, [SMALL] * 3))
    assert result == [refused, sent]
    assert note in notes[0] if note else not notes


@pytest.mark.slow
def test_a_message_that_ends_each_connection_is_set_aside():
    _, refused = asyncio.run(with_old_broker(0, [SMALL, LARGE] * 30))
    assert ["ended the connection, each time" in reason for reason in refused] == [True] * 30
