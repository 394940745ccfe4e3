"""A ward of patients over MQTT in real time: the gateway's delay, processor time and memory."""

import json
import sys
import tempfile
import time
import urllib.request
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import numpy as np
import psutil
from prometheus_client.parser import text_string_to_metric_families

from beatline.errors import BeatlineError
from beatline.evaluation.tables import Cell, Table
from processes import free_port, start, start_broker
from recordings import Recording
from ward_listener import Listener
from ward_load import BLOCK, SLOTS, Load

_STORE_MB = 64  # small, so that most of the run has to remove as much as it stores
_PATIENCE = 180  # seconds to start, with a first compilation
_SETTLE = 2  # seconds for the last events


def measure(recordings: list[Recording], patients: int, seconds: int) -> Table:
    rows = [_run(Load(recordings, patients, qos), seconds) for qos in (0, 1)]
    return Table(f"{patients} patients in 100 ms blocks for {seconds} s, on one core", rows)


def _run(load: Load, seconds: int) -> dict[str, Cell]:
    web_port = free_port()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        cores = psutil.Process().cpu_affinity()
        psutil.Process().cpu_affinity(cores[1:] or cores)
        stack.callback(psutil.Process().cpu_affinity, cores)
        port = start_broker(stack)
        (folder / "ward.toml").write_text(_config(port, web_port, load.patients))
        gateway = start(stack, sys.executable, "-m", "beatline", "gateway", folder / "ward.toml")
        gateway.cpu_affinity(cores[:1])
        _wait_until_healthy(web_port)
        listener = stack.enter_context(closing(Listener(port)))

        memory = []
        gateway.cpu_percent()
        for _ in load.send(port, seconds):
            memory.append(gateway.memory_info().rss >> 20)
        share = gateway.cpu_percent()
        time.sleep(_SETTLE)
        totals, delays = _totals(web_port), _delays(listener.messages(), load)
    return {
        "devices' QoS": load.qos,
        "% of samples_analysed": 100 * totals["samples"] / (load.patients * len(load.sent) * BLOCK),
        "events_found": int(totals["events"]),
        "events_received": len(delays),
        **{f"{p}%_ms": round(np.percentile(delays, p)) for p in (50, 99, 100)},
        "% of_a core": round(share),
        "MB in each_third": " ".join(str(max(part)) for part in np.array_split(memory, 3)),
    }


def _config(port: int, web_port: int, patients: int) -> str:
    head = f'mqtt.url = "mqtt://127.0.0.1:{port}"\nweb.port = {web_port}\n'
    bed = '[[patient]]\nid = "{}"\nsource = "mqtt"\nfs = 200\nunits = "uV"\n'
    return f"{head}store.max_mb = {_STORE_MB}\n" + "".join(map(bed.format, range(patients)))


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


def _totals(port: int) -> dict[str, float]:
    families = text_string_to_metric_families(_get(port, "metrics"))
    return {f.name.removeprefix("beatline_"): sum(s.value for s in f.samples) for f in families}


def _delays(received: list[tuple[float, bytes]], load: Load) -> list[float]:
    """In ms, from the sending of the block that holds the event's `reported` sample."""
    delays = []
    for arrival, payload in received:
        event = json.loads(payload)
        block = round(event["reported"] * load.rate) // BLOCK
        delays.append(1000 * (arrival - load.sent[block][int(event["patient"]) % SLOTS]))
    return delays
