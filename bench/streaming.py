"""What a `Detector` costs: for each push, and as a stream grows to days."""

import time
from collections.abc import Iterator
from itertools import count, cycle, islice

import numpy as np
import psutil

from beatline import Detector
from beatline.evaluation.tables import Cell, Table
from beatline_sim.benchmark.detectors import PEERS, RATE, YARDSTICK, Signal
from beatline_sim.benchmark.recordings import Recording
from beatline_sim.benchmark.throughput import keep_freed_memory

_PUSHED_SECONDS = 600
_BLOCK_SECONDS = 0.1
_HALF_HOUR = 1800 * RATE
_AGES = {"30 minutes": 1, "24 hours": 48, "10 days": 480}  # in half hours
_NOISE = 0.5  # mV rms: as tall as an ECG, so every wave has to be looked at
_REPEATS = 7


def measure_push(recording: Recording) -> Table:
    rows: list[dict[str, Cell]] = []
    for signal, fs in ((recording.signal, RATE), recording.original):
        signal = signal[: round(_PUSHED_SECONDS * fs)]
        singly, has_event = _time_pushes(signal.tolist(), fs)
        blocks = np.array_split(signal, len(signal) // round(_BLOCK_SECONDS * fs))
        rows.append(
            {
                "Hz": round(fs),
                "one sample, no event:_median": float(np.median(singly[~has_event])),
                "the same:_mean": float(singly[~has_event].mean()),
                "one sample:_mean of all": float(singly.mean()),
                "100 ms:_mean": float(_time_pushes(blocks, fs)[0].mean()),
            }
        )
    return Table("Microseconds for a push, with the timer's own", rows)


def _time_pushes(blocks: list[float] | list[Signal], fs: float) -> tuple[Signal, np.ndarray]:
    Detector(fs).push(np.hstack(blocks))  # loads all that is needed
    push, clock, times, has_event = Detector(fs).push, time.perf_counter_ns, [], []
    for block in blocks:
        start = clock()
        events = push(block)
        times.append(clock() - start)
        has_event.append(bool(events))
    return np.array(times) / 1000, np.array(has_event)


def measure_long_runs(recordings: list[Recording]) -> Table:
    keep_freed_memory()
    random = np.random.default_rng(0)
    streams = {
        "ECG": cycle(recording.signal[:_HALF_HOUR] for recording in recordings),
        "noise": (random.normal(0, _NOISE, _HALF_HOUR) for _ in count()),
    }
    rows = [row for name, stream in streams.items() for row in _age(name, stream)]
    return Table(
        "One detector as it ages, on the same half hour each time, with event objects", rows
    )


def _age(name: str, stream: Iterator[Signal]) -> Iterator[dict[str, Cell]]:
    detector, block, pushed = Detector(RATE), next(stream), 0
    for age, half_hours in _AGES.items():
        for signal in islice(stream, half_hours - pushed):
            detector.push(signal)
        pushed, state, ours, theirs = half_hours, detector.save(), [], []
        for _ in range(_REPEATS):
            copy, start = Detector.restore(state), time.perf_counter()
            copy.push(block)
            middle = time.perf_counter()
            PEERS[YARDSTICK](block)
            ours.append(middle - start)
            theirs.append(time.perf_counter() - middle)
        yield {
            "signal": name,
            "after": age,
            "ns_a sample": 1e9 * min(ours) / len(block),
            "times as fast_as sleepecg": min(theirs) / min(ours),
            "process_MB": psutil.Process().memory_info().rss >> 20,
        }
