import os
import re
import subprocess
import sys
import zipfile

import pytest

from support import ROOT, beatline, beats_in

MANUAL = (ROOT / "docs" / "commands.md").read_text()


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The unpacked wheel, where no cache can be made: modes would not stop root, but files do."""
    folder = tmp_path_factory.mktemp("wheel")
    python("-m", "build", "--wheel", "--no-isolation", "--outdir", folder, ROOT)
    (wheel,) = folder.glob("*.whl")
    site = folder / "site"
    zipfile.ZipFile(wheel).extractall(site)
    for module in list(site.rglob("__init__.py")):
        (module.parent / "__pycache__").touch()
    return site


def as_a_user(site):
    """Outside the checkout, and without the bounds checks that the other tests have."""
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_")}
    own = {"PYTHONPATH": str(site), "XDG_CACHE_HOME": str(site.parent / "cache")}
    return {"cwd": site.parent, "env": inherited | own}


def test_the_wheel_holds_every_file_of_the_packages(site):
    def files(folder):
        paths = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
        return {path for path in paths if "__pycache__" not in path.parts}

    homes = {"beatline": "stream", "beatline_models": "models", "beatline_sim": "firmware_sim"}
    assert {path.name for path in site.iterdir() if path.suffix != ".dist-info"} == set(homes)
    for package, home in homes.items():
        assert files(site / package) == files(ROOT / home / package)


@pytest.mark.slow
def test_a_read_only_install_runs_and_compiles_once(site, record):
    user = as_a_user(site)
    where = python("-c", "import beatline_sim; print(beatline_sim.__file__)", **user)
    assert where.startswith(str(site))
    demo = ["demo", "--synthetic", "--speed", 100, "--duration", 10]
    first = beatline(*demo, **user)
    assert len(beats_in(first.stdout)) == 12
    assert "compiling" in first.stderr
    assert "compiling" not in beatline("report", record, **user).stderr
    assert "<svg" in (site.parent / "one.html").read_text()

    # test_overflow holds the checked build to the source, but users run other machine code.
    states = ROOT / "tests" / "helpers" / "states.py"
    assert python(states, **user).splitlines() == python(states).splitlines()


@pytest.mark.slow
@pytest.mark.parametrize("command", re.findall(r"^## `beatline (\w+)", MANUAL, re.MULTILINE))
def test_each_command_of_the_manual_has_its_help(command):
    assert f"Usage: beatline {command} " in beatline(command, "--help").stdout


def test_the_links_of_the_manual_lead_somewhere():
    def anchors(page):
        titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}

    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for name, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists(), f"{page.name} links to {name}"
            assert not anchor or anchor in anchors(target), f"{page.name} links to #{anchor}"


def test_a_start_from_the_cache_does_not_load_the_compiler():
    code = (
        "import sys, numpy, beatline; from beatline.engine.compiler import IS_TESTED_NUMBA;"
        "found = beatline.analyze(numpy.arange(12_000) % 160 // 156, 200, units='mV');"
        "print(len(found.hrv), 'numba.np.arraymath' in sys.modules and IS_TESTED_NUMBA)"
    )
    python("-c", code)
    assert python("-c", code).split() == ["2", "False"]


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
