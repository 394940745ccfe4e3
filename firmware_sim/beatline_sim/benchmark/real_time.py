"""Delay, processor time and memory while ECG arrives through a port at its own pace."""

import json
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np
import psutil

from beatline.errors import BeatlineError
from beatline.evaluation.tables import Cell, Table
from beatline_sim.faults import Faults
from beatline_sim.ports import open_port
from beatline_sim.replay import WIRE_UNITS, Player, wire_scale

from . import delay
from .detectors import RATE, Detectors
from .recordings import Recording

_QUICK = "--poll", "2"
_SETTLING = 2  # seconds in which the reader listens for the protocol, and catches up
_PEER_WINDOW = 10  # seconds; the peers cannot stream, so they get the latest stretch again


def measure(recording: Recording, peers: Detectors, seconds: int) -> Table:
    rows = [_run_on_a_port(recording, seconds, *flags) for flags in ((), _QUICK)]
    rows += _rerun_each_second(recording, peers, seconds)
    title = f"At real-time pace for {seconds} s; the delay is from the port to standard output"
    return Table(title, rows)


def _run_on_a_port(recording: Recording, seconds: int, *flags: str) -> dict[str, Cell]:
    signal = recording.signal[: (_SETTLING + seconds) * RATE] * wire_scale("mV")
    stop, peaks, told, usage = threading.Event(), [], [], []
    port = open_port(stop)
    player = Player(port, stop, 1, Faults())
    command = [sys.executable, "-P", "-m", "beatline", "run", port.name, "--json", *flags]
    command += ["--fs", str(RATE), "--units", WIRE_UNITS, "--protocol", "ascii", "--reconnect", "0"]
    with ExitStack() as stack:
        (device := threading.Thread(target=player.play, args=([signal],))).start()
        stack.callback(device.join)
        stack.callback(stop.set)
        notes = stack.enter_context(tempfile.TemporaryFile())
        reader = stack.enter_context(psutil.Popen(command, stdout=subprocess.PIPE, stderr=notes))
        try:
            for line in reader.stdout:
                now, event = player.clock(), json.loads(line)
                if now >= _SETTLING and device.is_alive():
                    usage.append((now, sum(reader.cpu_times()[:2]), reader.memory_info().rss))
                    if event["type"] == "peak":
                        peaks.append(event["time"])
                        told.append(now)
        except BaseException:
            reader.terminate()
            raise
        if reader.wait():
            notes.seek(0)
            raise BeatlineError(f"beatline run failed: {notes.read().decode(errors='replace')}")
    passed, spent, _ = np.subtract(usage[-1], usage[0]) if usage else (0, 0, 0)
    return {
        "detector": " ".join(["beatline run", *flags]),
        "percent_of_core": float(100 * spent / passed) if passed >= 1 else None,
        "process_mb": usage[-1][2] >> 20 if usage else None,
        **delay.cells(delay.after_r_waves(recording, peaks, told)),
    }


def _rerun_each_second(
    recording: Recording, peers: Detectors, seconds: int
) -> Iterator[dict[str, Cell]]:
    spent, signal = (
        dict.fromkeys(peers, 0.0),
        np.resize(recording.signal, (_PEER_WINDOW + seconds) * RATE),
    )
    for detect in peers.values():
        detect(signal[: _PEER_WINDOW * RATE])
    for second in range(seconds):
        window = signal[second * RATE : (second + _PEER_WINDOW) * RATE]
        for name, detect in peers.items():
            time.sleep(1 / len(peers))
            start = time.thread_time()
            detect(window)
            spent[name] += time.thread_time() - start
    for name in peers:
        yield {
            "detector": f"{name}, on the last {_PEER_WINDOW} s once a second",
            "percent_of_core": 100 * spent[name] / seconds,
            "process_mb": None,
            **delay.cells([]),
        }
