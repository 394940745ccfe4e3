"""Machine code: where it is kept, an image that cannot be written to, and other Numbas."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from beatline.engine.compiler import IS_TESTED_NUMBA
from beatline_sim.benchmark.own_rate import in_microvolts
from beatline_sim.emulator.board import Board
from beatline_sim.firmware.targets import RULES
from libraries import built, need_tools, one_worker
from support import PATIENCE, as_lines, assert_refused, beatline, beats_in

pytestmark = pytest.mark.slow

SLOWLY = 3 * PATIENCE
# Modes would not stop root, so this refuses the trial that is made of each folder.
READ_ONLY = """
import tempfile
def refuse(*_, dir=None, real=tempfile.TemporaryFile, **more):
    if dir and {path!r} in str(dir):
        raise OSError(30, "Read-only file system")
    return real(dir=dir, **more)
tempfile.TemporaryFile = refuse
"""
# Nothing that reaches into its private parts may even be imported.
NEWER_NUMBA = """
import sys, numba
numba.version_info = numba.version_info._replace(minor=99, short=(0, 99))
for name in ("passes", "inference", "lowering", "linking", "indirect", "code_store"):
    sys.modules[f"beatline.engine.compiler.{name}"] = None
"""
SMALL_ENTRY = """
import numpy
from beatline.engine import resampling
from beatline.engine.compiler import entries
entries.on_compiling.append(lambda is_kept: print("compiling", is_kept))
print(resampling.Resampler(400, 200).process(numpy.ones(100))[-1].round(6))
"""

our_numba = pytest.mark.skipif(not IS_TESTED_NUMBA, reason="another Numba has its own cache")


@pytest.fixture
def machine(tmp_path):
    """Options for a process that has compiled nothing, and runs `first` at its start."""

    def options(first="", **settings):
        (tmp_path / "sitecustomize.py").write_text(first)
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
        own = {
            "PYTHONPATH": os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")]),
            "NUMBA_CACHE_DIR": str(tmp_path / "image"),
            "XDG_CACHE_HOME": str(tmp_path / "user"),
        }
        return {"env": inherited | own | settings}

    return options


def load_small_entry(options):
    command = [sys.executable, "-c", SMALL_ENTRY]
    return subprocess.run(command, capture_output=True, text=True, **options).stdout.split()


@our_numba
def test_code_goes_to_the_users_cache_if_it_must_and_a_damaged_file_is_replaced(machine, tmp_path):
    options = machine(READ_ONLY.format(path=str(tmp_path / "image")))
    assert load_small_entry(options) == ["compiling", "True", "1.0"]
    (file,) = (tmp_path / "user").rglob("*.code")
    file.write_bytes(file.read_bytes()[:-100])
    assert load_small_entry(options) == ["compiling", "True", "1.0"]
    assert load_small_entry(options) == ["1.0"]


@our_numba
def test_with_nowhere_to_write_it_still_runs_but_cannot_compile_ahead(machine, tmp_path):
    options = machine(READ_ONLY.format(path=str(tmp_path)))
    assert load_small_entry(options) == ["compiling", "False", "1.0"]
    assert_refused(beatline("compile", **options), "name a folder in NUMBA_CACHE_DIR")


@our_numba
def test_an_image_compiles_nothing_on_another_processor(machine, tmp_path, patient):
    assert str(tmp_path / "image") in beatline("compile", **machine()).stderr
    options = machine(READ_ONLY.format(path=str(tmp_path)))
    options["env"]["NUMBA_CPU_NAME"] = "nocona" if os.uname().machine == "x86_64" else "cortex-a53"
    for method in ("default", "qrs", "cho2009"):
        run = "run", "-", "--fs", 250, "--units", "uV", "--method", method
        found = beatline(*run, input=as_lines(patient.signal), **options)
        assert "compiling" not in found.stderr
        assert found.stdout == beatline(*run, input=as_lines(patient.signal)).stdout
        assert len(beats_in(found.stdout)) > 30
    code = (
        "from beatline.engine.compiler import entries; from beatline.gateway import service;"
        "entries.on_compiling.append(exit); service.load_kernels(); print('loaded')"
    )
    assert subprocess.check_output([sys.executable, "-c", code], **options) == b"loaded\n"


def test_a_newer_numba_gives_the_same_events(machine, patient):
    run, lines = ("run", "-", "--fs", 200, "--units", "uV"), as_lines(np.tile(patient.signal, 2))
    found = beatline(*run, input=lines, timeout=SLOWLY, **machine(NEWER_NUMBA))
    assert "compiling" in found.stderr
    assert '"hrv"' in found.stdout
    assert found.stdout == beatline(*run, input=lines).stdout


@one_worker(RULES)
def test_a_newer_numba_builds_firmware_with_the_same_events(machine, tmp_path, patient):
    need_tools(target := "cortex-m4")
    build = "firmware", "--target", target, "--profile", RULES, "--out", tmp_path / "lib"
    assert beatline(*build, timeout=SLOWLY, **machine(NEWER_NUMBA)).returncode == 0
    libraries = {p.name: p.read_bytes() for p in Path(build[-1]).iterdir()}, built(RULES, target)
    theirs, ours = (
        Board(files, target, tmp_path).run(in_microvolts(patient.signal)).events
        for files in libraries
    )
    assert len(ours) > 60
    assert np.array_equal(theirs, ours)
