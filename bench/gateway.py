"""A ward of patients over MQTT in real time: the gateway's delay, processor time and memory."""

import json
import sys
import tempfile
import time
import urllib.request
from collections import Counter
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from prometheus_client.parser import text_string_to_metric_families

from beatline.errors import BeatlineError
from beatline.evaluation.tables import Cell, Table
from beatline_sim.benchmark.recordings import Recording
from processes import free_port, start, start_broker
from ward_listener import Listener
from ward_load import BLOCK, SLOTS, Load

_STORE_MB = 64  # small, so that most of the run has to remove as much as it stores
_PATIENCE = 180  # seconds to start, with a first compilation
_SETTLE = 2  # seconds for the last events
# The devices' QoS, the number of gateways, and the broker's `set_tcp_nodelay`.
_RUNS = (0, 1, True), (1, 1, True), (1, 1, False), (1, 2, False)


def measure(recordings: list[Recording], patients: int, seconds: int) -> Table:
    rows = [
        _run(Load(recordings, patients, qos), seconds, count, no_delay)
        for qos, count, no_delay in _RUNS
    ]
    return Table(f"{patients} patients in 100 ms blocks for {seconds} s, on one core", rows)


def _run(load: Load, seconds: int, count: int, no_delay: bool) -> dict[str, Cell]:
    """So many gateways share the patients and the first core. All else is on the other cores."""
    with ExitStack() as stack:
        cores = psutil.Process().cpu_affinity()
        psutil.Process().cpu_affinity(cores[1:] or cores)
        stack.callback(psutil.Process().cpu_affinity, cores)
        port, broker = start_broker(stack, no_delay)
        wards = np.array_split(np.arange(load.patients), count)
        gateways = dict(_start_gateway(stack, port, ward.tolist(), cores[0]) for ward in wards)
        listener = stack.enter_context(closing(Listener(port)))

        memory, processes = [], [*gateways.values(), broker]
        next(sending := load.send(port, seconds))
        for process in processes:
            process.cpu_percent()
        for _ in sending:
            memory.append(sum(each.memory_info().rss for each in gateways.values()) >> 20)
        *shares, brokers_share = (round(process.cpu_percent()) for process in processes)
        time.sleep(_SETTLE)
        totals = sum(map(_totals, gateways), Counter[str]())
        events = [(arrival, json.loads(payload)) for arrival, payload in listener.messages()]
    if totals["dropped"] or totals["store_up"] < count:
        raise BeatlineError("the store could not take every event")
    delays, distinct = _delays(events, load), len({event["id"] for _, event in events})
    return {
        "gateways": count,
        "devices' QoS": load.qos,
        "broker's_nodelay": "on" if no_delay else "off",
        "% of samples_analysed": 100 * totals["samples"] / (load.patients * len(load.sent) * BLOCK),
        "events_found": totals["events"],
        "events_received": distinct,
        "repeats": len(events) - distinct,
        **{f"{p}%_ms": round(np.percentile(delays, p)) for p in (50, 99, 100)},
        "% of_a core": " + ".join(map(str, shares)),
        "% for_the broker": brokers_share,
        "MB in each_third": " ".join(str(max(part)) for part in np.array_split(memory, 3)),
    }


def _start_gateway(
    stack: ExitStack, broker_port: int, patients: list[int], core: int
) -> tuple[int, Any]:
    """Give the port of its monitor, and its process."""
    port = free_port()
    config = Path(stack.enter_context(tempfile.TemporaryDirectory()), "ward.toml")
    head = f'mqtt.url = "mqtt://127.0.0.1:{broker_port}"\nweb.port = {port}\n'
    bed = '[[patient]]\nid = "{}"\nsource = "mqtt"\nfs = 200\nunits = "uV"\n'
    config.write_text(f"{head}store.max_mb = {_STORE_MB}\n" + "".join(map(bed.format, patients)))
    gateway = start(stack, sys.executable, "-m", "beatline", "gateway", config)
    gateway.cpu_affinity([core])
    _wait_until_healthy(port)
    return port, gateway


def _get(port: int, path: str) -> str:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://127.0.0.1:{port}/{path}") as response:
        return str(response.read().decode())


def _wait_until_healthy(port: int) -> None:
    for _ in range(10 * _PATIENCE):
        with suppress(OSError):
            _get(port, "health")
            return
        time.sleep(0.1)
    raise BeatlineError("the gateway did not start")


def _totals(port: int) -> Counter[str]:
    totals = Counter[str]()
    for family in text_string_to_metric_families(_get(port, "metrics")):
        totals[family.name.removeprefix("beatline_")] = int(sum(s.value for s in family.samples))
    return totals


def _delays(events: list[tuple[float, Any]], load: Load) -> list[float]:
    """In ms, from the sending of the block that holds the event's `reported` sample."""
    delays = []
    for arrival, event in events:
        block = round(event["reported"] * load.rate) // BLOCK
        delays.append(1000 * (arrival - load.sent[block][int(event["patient"]) % SLOTS]))
    return delays
