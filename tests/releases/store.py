"""Store what this version promises to keep: `python tests/releases/store.py NEW_FOLDER`.

Run it once at each release, with tests/helpers on PYTHONPATH, and never change what it wrote.
It needs Mosquitto.
"""

import json
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import ExitStack, closing
from importlib.resources import files
from pathlib import Path

import numpy as np
import wfdb

import interface
from beatline import Detector, Limits, analyze
from beatline.batch.job import Settings
from beatline.sources.source import Options
from beatline_sim.scenario import SCRIPT, parse, perform
from gateway_parts import Broker, FhirServer, Gateway, Hl7Server, blocks, send, told, until
from releases import FS, PAPERS, URLS, archive, with_servers
from support import spans

SCENES = *SCRIPT[:6], *parse("sinus:20,sinus:25:38,sinus:15,sinus:20:170,sinus:15")
SAVED_AT = 103  # seconds; in the VT
DETECTORS = {
    "default": {"units": "uV", "limits": Limits(tachy=150)},
    "counts": {"units": "counts"},
    "rules": {"units": "uV", "classifier": "rules"},
    "qrs": {"units": "uV", "method": "qrs"},
    "cho2009": {"units": "uV", "method": "cho2009"},
    "kim2016": {"units": "uV", "method": "kim2016"},
}
# Seconds at which a detector is saved in each other episode.
DURING = {"bigeminy": 33, "af": 85, "vf": 120, "asystole": 140, "brady": 180, "svt": 215}
KILLED_AT = 120  # seconds; the gateway's patient is in VF
CONFIGURATION = f"""\
store.keep_days = 36500
mqtt.url = "{URLS[0]}"
fhir.url = "{URLS[1]}"
hl7.url = "{URLS[2]}"
hl7.assigning_authority = "hospital"
hl7.assigning_authority_oid = "2.999.1"

[[patient]]
id = "a"
name = "Patient"
given_name = "Synthetic"
mrn = "17"
bed = "7"
source = "mqtt"
fs = {FS}
units = "uV"
limits.tachy = 150
"""


def run(*arguments, status=0, **options):
    command = [sys.executable, "-m", "beatline", *map(str, arguments)]
    done = subprocess.run(command, text=True, stdout=subprocess.DEVNULL, **options)
    assert done.returncode == status


def store(folder, scratch):
    (folder / "interface.txt").write_text("\n".join(interface.facts()) + "\n")
    microvolts = np.rint(perform(SCENES, FS).signal * 1000)
    expected = {
        **store_recording(folder, scratch, microvolts),
        **store_detectors(folder, microvolts),
        **store_models(folder, scratch, microvolts),
        **store_batch(folder, scratch),
    }
    (folder / "expected.json").write_text(json.dumps(expected) + "\n")
    store_gateway(folder, scratch, microvolts)
    run("firmware", "--target", "host", "--out", scratch / "firmware")
    shutil.copy(scratch / "firmware" / "beatline.h", folder)


def store_recording(folder, scratch, microvolts):
    lines = "".join(f"{value:.0f}\n" for value in microvolts)
    (scratch / "recording").mkdir()
    record = scratch / "recording" / "patient"
    run("run", "-", "--fs", FS, "--units", "uV", "--record", record, input=lines)
    shutil.make_archive(folder / "recording", "zip", record.parent)
    assert len(wfdb.rdrecord(record).p_signal) == len(microvolts)
    return {"samples": len(microvolts), "sum_uv": microvolts.sum()}


def store_detectors(folder, microvolts):
    def save(name, seconds, **settings):
        detector = Detector(FS, **settings)
        detector.push(microvolts[: seconds * FS])
        (folder / f"{name}.gz").write_bytes(detector.save())

    for name, settings in DETECTORS.items():
        save(f"detector-{name}", SAVED_AT, **settings)
    result, during = analyze(microvolts, FS, "uV"), {}
    for name, seconds in DURING.items():
        save(f"during-{name}", seconds, units="uV")
        (span,) = [span for span in spans(result, name) if span.reported < seconds < span.end]
        during[name] = {"saved": seconds, "end": span.end}
    return {"during": during}


def store_models(folder, scratch, microvolts):
    """Each kind that users can train on records of their own."""
    kinds = {folder / "models": ("qrs", "svm", "vf", "af", "hrv"), scratch / "papers": PAPERS}
    for place, names in kinds.items():
        place.mkdir()
        for name in names:
            shutil.copy(files("beatline_models") / "trained" / f"{name}.onnx", place)
    shutil.make_archive(folder / "paper-models", "zip", scratch / "papers")
    result = analyze(microvolts, FS, "uV")
    papers = {name: analyze(microvolts, FS, "uV", **{key: name}) for name, key in PAPERS.items()}
    return {
        **findings(result),
        "episodes": sorted(set(result.episodes.name)),
        "papers": {name: findings(each) for name, each in papers.items()},
    }


def findings(result):
    return {
        "times": result.beats.time.round(2).tolist(),
        "labels": "".join(result.beats.label),
        "abnormal": {round(e.time): e.abnormal for e in result.events() if e.type == "hrv"},
    }


def store_batch(folder, scratch):
    out = scratch / "results"
    run("batch", archive(folder, scratch / "archive"), "--out", out, status=3)
    with closing(sqlite3.connect(out / ".beatline-batch" / "ledger.sqlite")) as ledger:
        # As if the archive had lain elsewhere, so that no path of this machine is stored.
        ledger.execute("UPDATE facts SET value = ? WHERE key = ?", ('"/gone/archive"', b"folder"))
        ledger.commit()
        ledger.execute("VACUUM")
    shutil.make_archive(folder / "batch", "zip", out)
    settings = Settings(Options(), None, "default", None, None, None)
    return {"batch_fingerprint": settings.fingerprint(settings.make_plan())}


def store_gateway(folder, scratch, microvolts):
    """It is killed in a VF. Every output is owed events, and FHIR has refused one."""
    (folder / "ward.toml").write_text(CONFIGURATION)
    with ExitStack() as stack:
        servers = Broker(scratch), FhirServer(), Hl7Server()
        broker, fhir, hl7 = (stack.enter_context(closing(server)) for server in servers)
        answers = iter([201, 400])
        fhir.answer, hl7.answer = lambda _: next(answers, 503), lambda _: None
        (scratch / "ward.toml").write_text("web.port = 0\n" + with_servers(CONFIGURATION, *servers))
        running = Gateway(scratch / "ward.toml")
        stack.callback(running.kill)
        until(lambda: running.metric('output_up{output="mqtt"}'))
        send(broker.client(), "a", blocks(microvolts[: KILLED_AT * FS] / 1000))
        until(lambda: running.metric("samples_total") == KILLED_AT * FS)
        until(lambda: running.get("api/refused"))
        broker.stop()
        until(lambda: told(running.stored())[-1] == "no_signal")
        assert "vf start" in told(running.stored())
    with closing(sqlite3.connect(running.store)) as database:
        database.execute("VACUUM INTO ?", [str(folder / "gateway.db")])


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        store(Path(sys.argv[1]), Path(scratch))
