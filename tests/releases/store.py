"""Store what this version promises to keep: `python tests/releases/store.py NEW_FOLDER`.

Run it once at each release, with tests/helpers on PYTHONPATH, and never change what it wrote.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from importlib.resources import files
from pathlib import Path

import numpy as np
import wfdb

import interface
from beatline import Detector, Limits, analyze
from beatline_sim.scenario import perform

FS = 250
SAVED_AT = 103 * FS  # in the script's VT
DETECTORS = {
    "default": {"units": "uV", "limits": Limits(tachy=150)},
    "counts": {"units": "counts"},
    "rules": {"units": "uV", "classifier": "rules"},
    "qrs": {"units": "uV", "method": "qrs"},
    "cho2009": {"units": "uV", "method": "cho2009"},
    "kim2016": {"units": "uV", "method": "kim2016"},
}


def run(*arguments, **options):
    command = [sys.executable, "-m", "beatline", *map(str, arguments)]
    subprocess.run(command, check=True, text=True, stdout=subprocess.DEVNULL, **options)


def store(folder, scratch):
    (folder / "interface.txt").write_text("\n".join(interface.facts()) + "\n")

    microvolts = np.rint(perform(fs=FS).signal[: 125 * FS] * 1000)
    lines = "".join(f"{value:.0f}\n" for value in microvolts)
    (scratch / "recording").mkdir()
    record = scratch / "recording" / "patient"
    run("run", "-", "--fs", FS, "--units", "uV", "--record", record, input=lines)
    shutil.make_archive(folder / "recording", "zip", record.parent)
    assert len(wfdb.rdrecord(record).p_signal) == len(microvolts)

    for name, settings in DETECTORS.items():
        detector = Detector(FS, **settings)
        detector.push(microvolts[:SAVED_AT])
        (folder / f"detector-{name}.gz").write_bytes(detector.save())

    (folder / "models").mkdir()
    for name in ("svm.onnx", "vf.onnx", "af.onnx"):
        shutil.copy(files("beatline_models") / "trained" / name, folder / "models")
    result = analyze(microvolts, FS, "uV")
    starts = result.episodes.state == "start"
    expected = {
        "samples": len(microvolts),
        "sum_uv": microvolts.sum(),
        "times": result.beats.time.round(2).tolist(),
        "labels": "".join(result.beats.label),
        "episodes": sorted(set(result.episodes.name[starts])),
    }
    (folder / "expected.json").write_text(json.dumps(expected) + "\n")

    run("firmware", "--target", "host", "--out", scratch / "firmware")
    shutil.copy(scratch / "firmware" / "beatline.h", folder)


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        store(Path(sys.argv[1]), Path(scratch))
