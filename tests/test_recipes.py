"""Every shell and Python block of the manual, run as it is written, as a new user would."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import suppress

import edfio
import pytest

import recipe_commands
from batch_parts import with_path
from beatline_sim.patient import synthesize
from gateway_parts import TOKEN, free_port, need
from support import PATIENCE, ROOT, as_lines, write_record

pytestmark = pytest.mark.slow

PATIENT = synthesize(40, 360, pattern="NNNNNV")


def blocks(language):
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
        found = re.findall(
            rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL
        )
        yield from (pytest.param(text, id=f"{page.stem} {n}") for n, text in enumerate(found, 1))


@pytest.fixture
def run(tmp_path):
    """In a folder that has the files that the recipes name."""
    record = write_record(tmp_path / "data" / "mitdb", "208", PATIENT)
    shutil.copy(ROOT / "models/beatline_models/trained/svm.onnx", tmp_path / "own.onnx")
    ecg = edfio.EdfSignal(PATIENT.signal, 360, label="ECG II", physical_dimension="mV")
    edfio.Edf([ecg]).write(tmp_path / "night.edf")
    (tmp_path / "ecg.csv").write_text("fs=360\necg_uV\n" + as_lines(PATIENT.signal))
    (tmp_path / "ward.toml").write_text(f'web.port = 0\n[[patient]]\nid = "1"\nsource = "{record}"')
    commands = tmp_path / ".venv" / "bin"
    commands.mkdir(parents=True)
    for name in ("beatline", "dask", "make", "pip", "sudo", "my-logger"):
        line = f'"{sys.executable}" "{recipe_commands.__file__}" {name} "$@"'
        text = f"#!/bin/sh\nexec {'tail -n +3 ecg.csv' if name == 'my-logger' else line}\n"
        (commands / name).write_text(text)
        (commands / name).chmod(0o755)
    (commands / "activate").touch()  # `.ci/run` tries the real one
    own = {
        "PATH": f"{commands}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": with_path(ROOT / "tests" / "helpers")["PYTHONPATH"],
        "BEATLINE_DATA": str(tmp_path / "data"),
        "BEATLINE_TOKEN": TOKEN,
        "MPLBACKEND": "agg",
    }

    def start(*command):
        with (tmp_path / "log").open("w+") as log:
            streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            process = subprocess.Popen(
                command, cwd=tmp_path, env=os.environ | own, start_new_session=True, **streams
            )
            try:
                status = process.wait(2 * PATIENCE)
            finally:
                with suppress(ProcessLookupError):  # what it has left in the background
                    os.killpg(process.pid, signal.SIGKILL)
        output = (tmp_path / "log").read_text()
        assert (status, "Traceback" in output) == (0, False), output
        return output

    return start


@pytest.mark.parametrize("recipe", list(blocks("sh")))
def test_a_shell_recipe(run, recipe, tmp_path, request):
    need("make")
    recipe = recipe.replace("/tmp/", f"{tmp_path}/").replace("8786", str(free_port()))
    if "curl" in recipe:
        need("curl")
        broker, gateway = map(request.getfixturevalue, ("broker", "gateway"))
        ward = gateway(f'patient = []\nweb.token_env = "WEB"\nmqtt.url = "{broker.url}"', "served")
        recipe = recipe.replace("127.0.0.1:8200", ward.url.rstrip("/")).replace(
            "curl", "curl --fail"
        )
    output = run("bash", "-e", "-o", "pipefail", "-c", recipe)
    assert "beatline run" not in recipe or '"type": "beat"' in output


@pytest.mark.parametrize("recipe", list(blocks("python")))
def test_a_python_recipe(run, recipe):
    """Those for a stream begin with samples that the reader already has."""
    given = (
        "import functools, numpy, beatline, recipe_commands\n"
        "signal = beatline.read('mitdb/208').signal\n"
        "blocks = numpy.array_split(signal, 99)\n"
        "beatline.watch = functools.partial(beatline.watch, duration=4)\n"
    )
    run(sys.executable, "-c", given + recipe.replace('"/dev/ttyUSB0"', "recipe_commands.board()"))
