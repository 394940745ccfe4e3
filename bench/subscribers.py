"""What it costs to receive a ward's blocks: our subscriber beside the MQTT libraries' clients."""

import asyncio
import multiprocessing
import time
from collections.abc import Callable, Coroutine
from contextlib import ExitStack
from multiprocessing.connection import Connection as Pipe
from typing import Any

import aiomqtt
import gmqtt
from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion

from beatline.evaluation.tables import Cell, Table
from beatline.gateway.config import Mqtt
from beatline.gateway.mqtt import packets
from beatline.gateway.mqtt.connection import Connection
from beatline_sim.benchmark.recordings import Recording
from processes import start_broker
from ward_load import Load

_HOST, _ALL = "127.0.0.1", "beatline/+/samples"
_SETTLE = 2  # seconds to subscribe, and again for the last messages

_Take = Callable[[], None]


def measure(recordings: list[Recording], patients: int, seconds: int) -> Table:
    rows = [_run(name, Load(recordings, patients, 0), seconds) for name in _CLIENTS]
    return Table(f"Receiving the blocks of {patients} patients, and doing nothing with them", rows)


def _run(name: str, load: Load, seconds: int) -> dict[str, Cell]:
    with ExitStack() as stack:
        port, _ = start_broker(stack)
        ours, theirs = multiprocessing.Pipe()
        client = multiprocessing.Process(target=_listen, args=(name, port, theirs))
        client.start()
        stack.callback(client.kill)
        time.sleep(_SETTLE)
        next(sending := load.send(port, seconds))
        ours.send(None)
        _, before = ours.recv()
        for _ in sending:
            pass
        time.sleep(_SETTLE)
        ours.send(None)
        count, after = ours.recv()
    return {
        "client": name,
        "% of messages_received": 100 * count / (load.patients * len(load.sent)),
        "µs a_message": round(1e6 * (after - before) / max(count, 1), 1),
        "% of_a core": round(100 * (after - before) / seconds),
    }


def _listen(name: str, port: int, pipe: Pipe) -> None:
    """It answers each message in the pipe with its count and its processor time."""
    count = 0

    def take() -> None:
        nonlocal count
        count += 1

    def answer() -> None:
        pipe.recv()
        pipe.send((count, time.process_time()))

    async def main() -> None:
        asyncio.get_running_loop().add_reader(pipe, answer)
        await _CLIENTS[name](port, take)

    asyncio.run(main())


async def _ours(port: int, take: _Take) -> None:
    connection = Connection()
    connection.gathers = True
    await connection.open(Mqtt.model_validate({"url": f"mqtt://{_HOST}:{port}"}), packets.V3)
    connection.send(packets.subscribe(1, [_ALL.encode()]))
    while True:
        for _message in (await connection.receive())[0]:
            take()


async def _paho(port: int, take: _Take) -> None:
    client = paho.Client(CallbackAPIVersion.VERSION2)
    client.on_message = lambda *_: take()
    client.connect(_HOST, port)
    client.subscribe(_ALL)
    await asyncio.to_thread(client.loop_forever)


async def _aiomqtt(port: int, take: _Take) -> None:
    async with aiomqtt.Client(_HOST, port) as client:
        await client.subscribe(_ALL)
        async for _message in client.messages:
            take()


async def _gmqtt(port: int, take: _Take) -> None:
    client = gmqtt.Client("bench")
    client.on_message = lambda *_: take()
    await client.connect(_HOST, port, version=gmqtt.constants.MQTTv311)
    client.subscribe(_ALL)
    await asyncio.Event().wait()


_CLIENTS: dict[str, Callable[[int, _Take], Coroutine[Any, Any, None]]] = {
    "beatline": _ours,
    "paho-mqtt": _paho,
    "aiomqtt": _aiomqtt,
    "gmqtt": _gmqtt,
}
