"""Polar H10 straps, simulated as a backend of bleak, whose own scanner and client then run.

As a program it is the `beatline` command, with one strap near.
"""

import asyncio
import struct
from dataclasses import dataclass, field
from typing import Any

import bleak
import numpy as np
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection

from beatline.sources.devices import bluetooth
from beatline_sim.patient import synthesize

SERVICE, CONTROL, DATA = (f"fb005c8{n}-02e7-f387-1cad-8acd2d8df0c8" for n in range(3))
START, STOP = bytes.fromhex("02000001820001010e00"), b"\3\0"
PACKET, RATE = 73, 130.06
PATIENT = synthesize(90, 130)
MICROVOLTS = np.rint(PATIENT.signal * 1000)


def packet(number, samples=None, shift=0.0):
    """`shift` is the seconds by which its clock has jumped."""
    samples = MICROVOLTS[number * PACKET :][:PACKET] if samples is None else samples
    last = 599_616_000 * 10**9 + round((((number + 1) * PACKET - 1) / RATE + shift) * 1e9)
    values = b"".join(int(v).to_bytes(3, "little", signed=True) for v in samples)
    return struct.pack("<BQB", 0, last, 0) + values


@dataclass
class Strap:
    address: str = "A0:9E:1A:00:00:01"
    name: str = "Polar H10 B5A4D921"
    lost: Any = ()  # the numbers of packets that never arrive
    breaks: Any = ()  # and of those before which it disconnects
    end: int = len(MICROVOLTS) // PACKET  # with which it leaves
    status: int = 0
    failures: int = 0  # connections that fail first
    pause: float = 0.005  # seconds between packets
    sent: int = 0
    heard: list = field(default_factory=list)
    is_connected: bool = False


def install(set_attribute, *straps):
    class Scanner(BaseBleakScanner):
        def __init__(self, callback, uuids, mode, **_):
            super().__init__(callback, uuids)

        async def start(self):
            self._task = asyncio.create_task(self._listen())

        async def stop(self):
            self._task.cancel()

        async def _listen(self):
            while True:
                await asyncio.sleep(0.01)
                for strap in straps:
                    if strap.sent < strap.end and not strap.is_connected:
                        seen = AdvertisementData(strap.name, {}, {}, [], None, -60, ())
                        found = strap.address, strap.address, strap.name, strap, seen
                        self.call_detection_callbacks(self.create_or_update_device(*found), seen)

    class Client(BaseBleakClient):
        mtu_size = 232
        pair = unpair = stop_notify = None
        read_gatt_char = read_gatt_descriptor = write_gatt_descriptor = None

        def __init__(self, device, **options):
            super().__init__(device, **options)
            self._strap, self._listeners, self._task = device.details, {}, None

        @property
        def is_connected(self):
            return self._strap.is_connected

        async def connect(self, pair, **_):
            self._strap.failures -= 1
            if self._strap.failures >= 0:
                raise TimeoutError
            self._strap.is_connected, self.services = True, BleakGATTServiceCollection()
            self.services.add_service(service := BleakGATTService(None, 1, SERVICE))
            for handle, uuid in enumerate((CONTROL, DATA), 2):
                made = None, handle, uuid, ["write", "notify"], lambda: 229, service
                self.services.add_characteristic(BleakGATTCharacteristic(*made))

        async def disconnect(self):
            self._strap.is_connected = False
            if self._task:
                self._task.cancel()

        async def start_notify(self, characteristic, callback, **_):
            self._listeners[characteristic.uuid] = callback

        async def write_gatt_char(self, characteristic, data, response):
            if not self.is_connected:
                raise bleak.exc.BleakError("Not connected")
            self._strap.heard.append(bytes(data))
            if (characteristic.uuid, bytes(data)) == (CONTROL, START):
                self._listeners[CONTROL](bytearray([0xF0, 2, 0, self._strap.status, 0]))
                if not self._strap.status:
                    self._task = asyncio.create_task(self._send())

        async def _send(self):
            strap = self._strap
            while True:
                await asyncio.sleep(strap.pause)
                if strap.sent not in strap.lost:
                    self._listeners[DATA](bytearray(packet(strap.sent)))
                strap.sent += 1
                if strap.sent in strap.breaks or strap.sent == strap.end:
                    strap.is_connected = False
                    return self._disconnected_callback()

    set_attribute(bleak, "get_platform_scanner_backend_type", lambda: (Scanner, "simulated"))
    set_attribute(bleak, "get_platform_client_backend_type", lambda: (Client, "simulated"))
    for name, seconds in {"_SURVEY": 0.3, "_SEARCH": 0.3, "_RETRY": 0.05}.items():
        set_attribute(bluetooth, name, seconds)


if __name__ == "__main__":
    from beatline.cli.app import main

    install(setattr, Strap())
    main()
