import os
import subprocess
import sys
import zipfile
from pathlib import Path

from support import beats_in

ROOT = Path(__file__).parent.parent


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


def test_the_wheel_runs_outside_the_checkout(tmp_path, record):
    python("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    site = tmp_path / "site"
    zipfile.ZipFile(wheel).extractall(site)
    packages = {path.name for path in site.iterdir() if path.suffix != ".dist-info"}
    assert packages == {"beatline", "beatline_models", "beatline_sim"}
    assert (site / "beatline_sim" / "firmware" / "beatline.h.jinja").is_file()

    elsewhere = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    where = python("-c", "import beatline_sim; print(beatline_sim.__file__)", **elsewhere)
    assert where.startswith(str(site))
    demo = ["-m", "beatline", "demo", "--synthetic", "--speed", 100, "--duration", 10]
    assert len(beats_in(python(*demo, **elsewhere))) == 12
    python("-m", "beatline", "report", record, **elsewhere)
    assert "<svg" in (tmp_path / "one.html").read_text()


def test_help_loads_nothing_heavy():
    code = "import sys, beatline.cli.app, beatline_sim.commands; print(*sys.modules)"
    assert not {"numpy", "numba", "scipy", "wfdb"} & set(python("-c", code).split())


def test_inference_loads_nothing_of_the_train_extra():
    code = (
        "import sys, beatline, beatline_sim.patient as p\n"
        "signal = p.synthesize(10, pattern='NNNV').signal\n"
        "for name in 'svm', 'lee2008': beatline.analyze(signal, 200, classifier=name)\n"
        "print(*sys.modules)"
    )
    loaded = set(python("-c", code).split())
    assert "onnxruntime" in loaded
    assert not {"sklearn", "skl2onnx", "onnx"} & loaded


def test_the_runtimes_telemetry_is_off(tmp_path):
    """When it is on, the runtime keeps a device id and a queue of reports in the user's cache."""
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("ORT_")}
    home = dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(tmp_path))
    code = "import beatline, os; beatline.Detector(200); print(os.environ['ORT_DISABLE_TELEMETRY'])"
    assert python("-c", code, env=inherited | home) == "1\n"
    assert not list(tmp_path.rglob("*onnxruntime*"))
