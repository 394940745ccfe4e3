"""The firmware as people meet it: the command, the header and the example."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from beatline import BeatlineError, analyze
from beatline_sim.benchmark.own_rate import in_microvolts
from beatline_sim.firmware.compiler import compile_library
from beatline_sim.firmware.targets import HEADER, LIBRARY, PORTABLE, RULES, SOURCE, TARGETS, WHOLE
from beatline_sim.patient import synthesize
from beatline_sim.scenario import perform
from in_process import in_process
from libraries import EACH_PROFILE, built, in_python, need_tools, one_worker, plan_for
from packaged import files
from support import PATIENCE, ROOT, as_lines, assert_refused, beatline, beats_in, replaying, truth

EXAMPLE = ROOT / "firmware_sim" / "example"
TRAINED = ROOT / "models" / "beatline_models" / "trained"


def run(*command, **options):
    words = [str(word) for word in command]
    done = subprocess.run(words, capture_output=True, text=True, timeout=PATIENCE, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def unpack(profile, target, folder):
    need_tools(target)
    for name, content in built(profile, target).items():
        (folder / name).write_bytes(content)


@pytest.mark.slow
@one_worker(RULES)
def test_the_command_needs_no_toolchain_and_builds_the_same_bytes_again(tmp_path):
    (tmp_path / HEADER).write_bytes(built(RULES, "host")[HEADER])
    arguments = "--target", "cortex-m4", "--profile", RULES, "--out", tmp_path
    unwritable = str(tmp_path / HEADER / "home")  # even for root
    bare = os.environ | {"PATH": "", "HOME": unwritable, "XDG_CACHE_HOME": unwritable}
    assert beatline("firmware", *arguments, env=bare, cwd=tmp_path).returncode == 0
    written = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert written == built(RULES, "cortex-m4")


def test_only_a_library_needs_the_packaged_compiler(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "ziglang", None)
    command = "firmware", "--profile", RULES, "--out", tmp_path, "--target"
    assert_refused(in_process(*command, "host"), "pip install 'beatline[firmware]'")
    assert in_process(*command, PORTABLE).returncode == 0


def test_a_failure_of_the_compiler_is_told_in_its_words():
    with pytest.raises(BeatlineError, match=r"ziglang failed: beatline\.c:2:\d+: error: no room"):
        compile_library({SOURCE: b"#warning first\n#error no room\n"}, TARGETS["cortex-m4"])


def test_the_command_writes_a_package_again_but_keeps_a_strangers_file(tmp_path, monkeypatch):
    command = "firmware", "--target", PORTABLE, "--profile", RULES, "--package", "--out", tmp_path
    monkeypatch.setenv("PATH", "")
    for rate in 125, 250:
        assert in_process(*command, "--fs", rate).returncode == 0
    paths = (path for path in tmp_path.rglob("*") if path.is_file())
    assert {p.relative_to(tmp_path).as_posix(): p.read_bytes() for p in paths} == files(RULES, 250)
    (tmp_path / "CMakeLists.txt").write_text("project(mine)\nbeatline_init_sized")
    assert_refused(in_process(*command), "CMakeLists.txt already exists")
    assert (tmp_path / HEADER).read_bytes() == files(RULES, 250)[HEADER]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--target", "avr"], "cortex-m4"),
        (["--target", "host", "--profile", "tiny"], "rules"),
        (["--target", "host", "--profile", RULES, "--model", "x.onnx"], "uses no model"),
        (["--target", "host", "--model", "x.onnx"], "x.onnx"),
        (["--target", "host", "--model", TRAINED / "lee2008.onnx"], "with an svm model"),
        (["--target", "c", "--fs", "50"], "100 to 2000 Hz"),
        (["--target", "c", "--fs", "nan"], "a number in Hz"),
        (["--target", "host", "--package"], "needs --target c"),
        (["--target", "host"], "add --force"),
    ],
)
def test_the_command_names_a_mistake_and_keeps_a_strangers_file(tmp_path, arguments, cause):
    (tmp_path / LIBRARY).write_text("mine")
    assert_refused(in_process("firmware", "--out", tmp_path, *arguments), cause)
    assert (tmp_path / LIBRARY).read_text() == "mine"


@EACH_PROFILE
@pytest.mark.parametrize("language", [["-xc", "-std=c99"], ["-xc++"]])
def test_detectors_are_independent_and_refuse_misuse(tmp_path, profile, language):
    unpack(profile, "host", tmp_path)
    flags = "-Wall", "-Wextra", "-Werror", "-pedantic", "-I.", "-L."
    run(
        "gcc",
        *language,
        *flags,
        Path(__file__).with_name("firmware_api.c"),
        "-lbeatline",
        cwd=tmp_path,
    )
    signal = perform().signal[:15_000]
    count = run(tmp_path / "a.out", input=as_lines(signal))
    assert int(count) == len(in_python(plan_for(profile), in_microvolts(signal)))


def example(folder, *variables, **options):
    unpack(WHOLE, "cortex-m4", folder)
    return run("make", "-s", "-C", EXAMPLE, "run", f"BUILD={folder}", *variables, **options)


@one_worker(WHOLE)
@pytest.mark.parametrize("floats", ["soft", "hard -mfpu=fpv4-sp-d16"])
def test_the_example_runs_with_either_float_abi(tmp_path, patient, floats):
    lines = as_lines(patient.signal[:3000]) + "!\n" * 600 + "junk\n" * 2 + "\x04"
    output = example(tmp_path, f"FLOATS=-mfloat-abi={floats}", input=lines)
    expected = analyze(patient.signal[:3000], 200).beats
    assert [beat["label"] for beat in beats_in(output)] == list(expected.label)
    assert [beat["time"] for beat in beats_in(output)] == pytest.approx(expected.time, abs=1e-6)
    assert "lead_off" in [json.loads(line).get("state") for line in output.splitlines()]


@one_worker(WHOLE)
def test_the_example_prints_hrv(tmp_path):
    signal = synthesize(40).signal
    events = map(json.loads, example(tmp_path, input=as_lines(signal) + "\x04").splitlines())
    (found,) = (event for event in events if event["type"] == "hrv")
    expected = analyze(signal, 200).hrv
    for name in "mean_nn", "sdnn", "rmssd":
        assert [found[name]] == pytest.approx(getattr(expected, name), abs=1e-3)


@pytest.mark.slow  # it ends after 5 s of silence
@one_worker(WHOLE)
def test_replay_feeds_the_example(tmp_path, record, patient):
    built(WHOLE, "cortex-m4")
    with replaying(record) as (_, port):
        descriptor = os.open(port, os.O_RDWR | os.O_NOCTTY)
        try:
            output = example(tmp_path, stdin=descriptor)
        finally:
            os.close(descriptor)
    assert "".join(beat["label"] for beat in beats_in(output)) == truth(patient)
