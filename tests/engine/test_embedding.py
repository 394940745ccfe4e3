"""Saved detectors, many detectors at once, and the asyncio example."""

import gzip
import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from beatline import BeatlineError, Detector, Limits, analyze
from beatline.engine.plan import make_plan
from beatline.engine.stream import Stream
from beatline_sim.patient import synthesize
from beatline_sim.scenario import perform
from support import ROOT

SVM = ROOT / "models" / "beatline_models" / "trained" / "svm.onnx"


@pytest.mark.parametrize(
    "settings",
    [
        {"fs": 200},
        {"fs": 211.7, "units": "counts", "limits": Limits(brady=np.int64(80), vt_beats=5)},
        {"fs": 200, "classifier": "rules"},
        {"fs": 200, "method": "qrs"},
        {"fs": 200, "method": "cho2009"},
        {"fs": 200, "method": "kim2016"},
    ],
)
def test_a_restored_detector_goes_on_as_if_nothing_had_happened(settings):
    steady, moved = Detector(**settings), Detector(**settings)
    for _ in range(2):
        for block in np.array_split(perform().signal, 23):
            moved = Detector.restore(moved.save())
            assert moved.push(block) == steady.push(block)
        assert moved.flush() == steady.flush()


def edited(**changes):
    return gzip.compress(
        json.dumps(json.loads(gzip.decompress(Detector(200).save())) | changes).encode()
    )


def test_what_cannot_be_saved_or_restored_says_why():
    state = Detector(200).save()
    flipped = state[:99] + bytes([state[99] ^ 1]) + state[100:]
    for damaged in (b"", b"x", state[:-1], flipped, edited(beat_stage={}), edited(settings=3)):
        with pytest.raises(BeatlineError, match="damaged"):
            Detector.restore(damaged)
    for wrong, cause in [(edited(format=99), "upgrade"), ("state.gz", "is bytes")]:
        with pytest.raises(BeatlineError, match=cause):
            Detector.restore(wrong)
    for settings in ({"method": "song2005"}, {"classifier": "lee2008"}):
        with pytest.raises(BeatlineError, match="cannot be saved"):
            Detector(200, **settings).save()
    own = Detector(200, model=SVM).save()
    with pytest.raises(BeatlineError, match="a model of your own"):
        Detector.restore(own)
    assert Detector.restore(own, model=SVM).save() == own


@pytest.mark.parametrize("size", [20, 9000])
def test_streams_pushed_together_give_what_each_gives_alone(size):
    signals = [np.roll(perform().signal, 777 * i)[:18_000] for i in range(20 if size > 20 else 3)]
    streams, found = [make_plan().start(200, "mV") for _ in signals], [[] for _ in signals]
    for first in range(0, 18_000, size):
        pushes = [(s, x[first : first + size]) for s, x in zip(streams, signals, strict=True)]
        for place, events in Stream.push_together(pushes).items():
            found[place] += events
    assert found == [Detector(200).push(signal) for signal in signals]


def test_threads_do_not_disturb_each_other():
    signals = [np.roll(perform().signal, 777 * i) for i in range(8)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda signal: analyze(signal, 200).events(), signals))
    assert together == [analyze(signal, 200).events() for signal in signals]


def test_the_asyncio_example_goes_on_in_a_new_process(tmp_path):
    signal, events = synthesize(20, fs=250, pattern="NNV").signal, []
    command = [sys.executable, ROOT / "docs" / "examples" / "embed.py", "0", tmp_path / "state"]
    for half in np.split(signal, 2):
        with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
            try:
                with socket.create_connection(("127.0.0.1", int(server.stdout.readline()))) as line:
                    line.sendall("".join(f"{value}\n" for value in half.tolist()).encode())
                    line.shutdown(socket.SHUT_WR)
                    events += map(json.loads, line.makefile())
            finally:
                server.kill()
    assert len(events) > 30
    assert events == [event.to_dict() for event in Detector(250).push(signal)]
