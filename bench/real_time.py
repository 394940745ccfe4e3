"""Processor time and memory while ECG arrives at its own pace."""

import subprocess
import sys
import time

import psutil

from beatline.engine.beat_loops import METHODS
from beatline.engine.rhythm_loop import RHYTHM_STAGE
from beatline.evaluation.tables import Cell, Table
from detectors import DETECTORS, RATE
from recordings import Recording

_COMMAND = [sys.executable, "-m", "beatline"]
_PEER_WINDOW = 10  # seconds; the peers cannot stream, so they get the latest stretch again


def measure(record: str, recording: Recording, seconds: int) -> Table:
    rows = [_run_on_a_port(record, seconds), *_rerun_each_second(recording, seconds)]
    state = METHODS["default"].state.itemsize + RHYTHM_STAGE.itemsize
    return Table(f"At real-time pace for {seconds} s; the core's state is {state} bytes", rows)


def _run_on_a_port(record: str, seconds: int) -> dict[str, Cell]:
    quiet = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with psutil.Popen([*_COMMAND, "replay", record], text=True, **quiet) as device:
        port = device.stdout.readline().strip()
        with psutil.Popen([*_COMMAND, "run", port, "--json"], **quiet) as reader:
            try:
                reader.stdout.readline()  # the first event: starting up is over
                reader.cpu_percent()
                time.sleep(seconds)
                share, memory = reader.cpu_percent(), reader.memory_info().rss
            finally:
                reader.terminate()
                device.terminate()
    return {"detector": "beatline run --json, on a port", "% of_a core": share, "MB": memory >> 20}


def _rerun_each_second(recording: Recording, seconds: int) -> list[dict[str, Cell]]:
    peers = {name: detect for name, detect in DETECTORS.items() if not name.startswith("Beatline")}
    spent = dict.fromkeys(peers, 0.0)
    for detect in peers.values():
        detect(recording.signal[: _PEER_WINDOW * RATE])
    for second in range(seconds):
        window = recording.signal[second * RATE : (second + _PEER_WINDOW) * RATE]
        for name, detect in peers.items():
            time.sleep(1 / len(peers))
            start = time.process_time()
            detect(window)
            spent[name] += time.process_time() - start
    return [
        {
            "detector": f"{name}, the last {_PEER_WINDOW} s once a second, no port",
            "% of_a core": 100 * spent[name] / seconds,
            "MB": None,
        }
        for name in peers
    ]
