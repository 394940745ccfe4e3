"""Stored machine code is never run after its source has changed."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from beatline.engine.compiler import fingerprint
from support import ROOT

IMPORTED = """
import sys, {module}
print(*(m.__file__ for name, m in sys.modules.items() if name.startswith("beatline")), sep="\\n")
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "module",
    ["beatline.engine.beat_loops", "beatline.papers.cho2009.method", "beatline.gateway.ring"],
)
def test_it_covers_every_file_that_the_kernels_module_imports(module, tmp_path, monkeypatch):
    copies = {}
    for name, source in ("_PACKAGE", "stream/beatline"), ("_MODELS", "models/beatline_models"):
        copies[ROOT / source] = tmp_path / name
        shutil.copytree(
            ROOT / source, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__")
        )
        monkeypatch.setattr(fingerprint, name, tmp_path / name)
    monkeypatch.setattr(fingerprint, "_digest", fingerprint._digest.__wrapped__)
    listed = subprocess.check_output(
        [sys.executable, "-c", IMPORTED.format(module=module)], text=True
    )
    files = [Path(line) for line in listed.splitlines()]
    assert ROOT / "stream/beatline/core/base/units.py" in files

    seen = {fingerprint.fingerprint(module)}
    for file in files:
        (home,) = (home for home in copies if file.is_relative_to(home))
        with (copies[home] / file.relative_to(home)).open("a") as copy:
            copy.write("RATE = 250\n")
        seen.add(fingerprint.fingerprint(module))
    assert len(seen) == len(files) + 1
