"""What it costs to receive a ward's blocks: our subscriber beside the MQTT libraries' clients."""

import asyncio
import multiprocessing
import time
from collections import Counter
from collections.abc import Callable, Coroutine
from contextlib import ExitStack
from multiprocessing.connection import Connection
from typing import Any

import aiomqtt
import gmqtt
from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion

from beatline.evaluation.tables import Cell, Table
from beatline.gateway.config import Mqtt
from beatline.gateway.inbox import Inbox
from beatline.gateway.mqtt.blocks import Device
from beatline.gateway.mqtt.intake import Intake
from beatline.gateway.outlet import Trouble
from processes import start_broker
from recordings import Recording
from ward_load import Load

_HOST, _ALL = "127.0.0.1", "beatline/+/samples"
_SETTLE = 2  # seconds to subscribe, and again for the last messages

_Take = Callable[[], None]


def measure(recordings: list[Recording], patients: int, seconds: int) -> Table:
    rows = [_run(name, Load(recordings, patients, 0), seconds) for name in _CLIENTS]
    return Table(f"Receiving the blocks of {patients} patients, and doing nothing with them", rows)


def _run(name: str, load: Load, seconds: int) -> dict[str, Cell]:
    with ExitStack() as stack:
        port = start_broker(stack)
        ours, theirs = multiprocessing.Pipe()
        client = multiprocessing.Process(target=_listen, args=(name, port, load.patients, theirs))
        client.start()
        stack.callback(client.kill)
        time.sleep(_SETTLE)
        ours.send(None)
        _, before = ours.recv()
        for _ in load.send(port, seconds):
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


def _listen(name: str, port: int, patients: int, pipe: Connection) -> None:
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
        await _CLIENTS[name](port, patients, take)

    asyncio.run(main())


async def _ours(port: int, patients: int, take: _Take) -> None:
    class Counting(Device):
        def is_flooding(self, size: int) -> bool:
            return False

        def take(self, payload: bytes | None) -> None:
            take()

    settings = Mqtt.model_validate({"url": f"mqtt://{_HOST}:{port}"})
    intake = Intake(settings, print)
    for patient in map(str, range(patients)):
        device = Counting(Inbox(200, "uV"), Counter(), Trouble(patient, print))
        intake.add(settings.topic(patient, "samples"), device)
    await intake.run()


async def _paho(port: int, _: int, take: _Take) -> None:
    client = paho.Client(CallbackAPIVersion.VERSION2)
    client.on_message = lambda *_: take()
    client.connect(_HOST, port)
    client.subscribe(_ALL)
    await asyncio.to_thread(client.loop_forever)


async def _aiomqtt(port: int, _: int, take: _Take) -> None:
    async with aiomqtt.Client(_HOST, port) as client:
        await client.subscribe(_ALL)
        async for _message in client.messages:
            take()


async def _gmqtt(port: int, _: int, take: _Take) -> None:
    client = gmqtt.Client("bench")
    client.on_message = lambda *_: take()
    await client.connect(_HOST, port, version=gmqtt.constants.MQTTv311)
    client.subscribe(_ALL)
    await asyncio.Event().wait()


_CLIENTS: dict[str, Callable[[int, int, _Take], Coroutine[Any, Any, None]]] = {
    "beatline": _ours,
    "paho-mqtt": _paho,
    "aiomqtt": _aiomqtt,
    "gmqtt": _gmqtt,
}
