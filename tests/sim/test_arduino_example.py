"""The library's example and the manual's sketch, on mock boards with a synthetic patient."""

import re
from functools import cache

import numpy as np
import pytest

from beatline.core.base.units import LEAD_OFF, MISSING
from beatline.core.schema import EPISODES, QUALITIES
from beatline_sim.firmware.targets import RULES, WHOLE
from beatline_sim.patient import synthesize
from beatline_sim.scenario import SCRIPT, parse, perform, starts
from gateway_parts import need
from libraries import one_worker
from packaged import ECG_RATE, EXAMPLE, MOCK, call, files, run_board, write_files
from support import ROOT

RATE = 360  # its period is not a whole number of microseconds
BOARDS = {
    "pico": [],
    "esp32": ["-DARDUINO_ARCH_ESP32", "-DCONFIG_IDF_TARGET_ESP32"],
    "esp32-s3": ["-DARDUINO_ARCH_ESP32"],
    "nrf52": ["-DARDUINO_NRF52_ADAFRUIT"],
    "uno-r4": ["-DARDUINO_ARCH_RENESAS_UNO"],
}
PATIENT = synthesize(30, ECG_RATE, pattern="NNNNNV")

pytestmark = one_worker("packages")


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    @cache
    def library(profile, rate):
        folder = write_files(tmp_path_factory.mktemp(profile), files(profile, rate))
        call(need("gcc"), "-c", "beatline.c", cwd=folder)
        return folder

    @cache
    def program(profile=RULES, board="pico", rate=RATE, sketch=None):
        folder, core = library(profile, rate), MOCK / "cores/mock"
        source = {"sketch.cpp": sketch or files(profile, rate)[EXAMPLE]}
        here = write_files(tmp_path_factory.mktemp(board), source)
        flags = ["-std=gnu++11", "-Og", "-Wall", "-Wextra", "-Werror", "-fsanitize=undefined"]
        flags += ["-fno-sanitize-recover", "-Wl,--wrap=beatline_push", *BOARDS[board]]
        includes = ["-I", folder, "-I", core, "-include", "Arduino.h"]
        inputs = ["sketch.cpp", core / "core.cpp", folder / "beatline.o"]
        call(need("g++"), *flags, *includes, *inputs, "-o", "board", cwd=here)
        return here / "board"

    return program


def timed(lines, pattern):
    """The seconds of the lines that match, each with the pattern's groups."""
    found = (re.fullmatch(rf" *(\d+\.\d\d) s  {pattern}", line) for line in lines)
    return [(float(match[1]), *match.groups()[1:]) for match in found if match]


def assert_beats_on_time(lines, since=5, until=27):
    expected = [beat for beat in PATIENT.beats if since < beat.time < until]
    beats = [
        beat for beat in timed(lines, r"(\w+) beat(?:, (\d+) bpm)?") if since < beat[0] < until
    ]
    words = {"N": "normal", "V": "ventricular"}
    assert [beat[1] for beat in beats] == [words[beat.label] for beat in expected]
    assert [beat[0] for beat in beats] == pytest.approx([beat.time for beat in expected], abs=0.03)
    return beats


@pytest.mark.slow
@pytest.mark.parametrize("board", BOARDS)
def test_each_board_pushes_true_microvolts_and_either_lead_off(build, board, tmp_path):
    signal = perform(parse("sinus:8,lead_off:2,sinus:2"), ECG_RATE).signal
    _, times, values = run_board(tmp_path, signal, build(board=board))
    truth = 1000 * signal[(times * ECG_RATE).astype(int)]
    assert np.count_nonzero((values == LEAD_OFF) != np.isinf(truth)) <= 2  # at the edges
    read = (values != LEAD_OFF) & np.isfinite(truth)
    assert np.abs(values[read] - truth[read]).max() < 4


@pytest.mark.parametrize("board", ["pico", "nrf52"])
def test_the_clock_keeps_its_rate_through_a_wrap_and_printing(build, board, tmp_path):
    lines, times, values = run_board(tmp_path, PATIENT.signal, build(board=board))
    lateness = times - np.arange(len(times)) / RATE
    assert len(times) == pytest.approx(30 * RATE, abs=1)
    assert MISSING not in values
    # The nRF52's micros() moves in steps of a millisecond.
    assert np.abs(lateness).max() < {"pico": 0.0003, "nrf52": 0.0013}[board]
    rates = [int(rate) for _, _, rate in assert_beats_on_time(lines)]
    assert 69 <= min(rates) <= max(rates) <= 78
    assert lines[0].endswith("This profile has no alarms")


def test_a_stall_of_5_ms_loses_nothing(build, tmp_path):
    """As an ESP32 with one core makes."""
    lines, _, values = run_board(tmp_path, PATIENT.signal, build(), 5000, 2_000_000)
    assert MISSING not in values
    assert_beats_on_time(lines)


def test_a_long_stall_is_missing_samples_and_is_told(build, tmp_path):
    lines, _, values = run_board(tmp_path, PATIENT.signal, build(), 100_000, 16_300_000)
    missing = np.flatnonzero(values == MISSING)
    assert missing[[0, -1]] / RATE == pytest.approx([16.3, 16.4], abs=0.01)
    assert timed(lines, rf"missed (\d+) of {RATE} samples: .*") == [(17, str(len(missing)))]
    assert len(values) == 30 * RATE
    assert_beats_on_time(lines, since=20)


def test_a_delay_in_the_loop_is_told_every_second(build, tmp_path):
    lines, _, _ = run_board(tmp_path, PATIENT.signal, build(), 500_000, 1)
    assert [time for (time,) in timed(lines, "missed .*")][:20] == list(range(1, 21))


def test_the_whole_profile_tells_alarms_and_quality_in_words(build, tmp_path):
    lines, _, values = run_board(tmp_path, perform(fs=ECG_RATE).signal, build(WHOLE))
    assert MISSING not in values
    scenes = {s.name: (t, t + s.seconds) for s, t in zip(SCRIPT, starts(), strict=True)}
    for scene, text in {
        "af": "ALARM, low priority: atrial fibrillation",
        "vt": "ALARM, high priority: ventricular tachycardia",
        "vf": "ALARM, high priority: ventricular fibrillation or flutter",
        "asystole": "ALARM, high priority: asystole",
        "lead_off": "signal lost: an electrode is off",
    }.items():
        start, end = scenes[scene]
        assert start - 2 < timed(lines, text)[0][0] < end, scene
    started, over = (
        timed(lines, r"ALARM, \w+ priority: (.*)"),
        timed(lines, "alarm (?:over|interrupted): (.*)"),
    )
    assert sorted(name for _, name in started) == sorted(name for _, name in over)
    assert timed(lines, "signal (.*)")[-1][1] == "good"


def test_the_words_are_in_the_order_of_the_enums():
    def words(table):
        sketch = files(RULES, RATE)[EXAMPLE].decode()
        return re.findall(r'"(.*?)"', re.search(rf"{table}_WORDS\[\] = {{(.*?)}}", sketch, re.S)[1])

    spelled = {
        "vf": "ventricular fib", "vt": "ventricular tach", "svt": "supraventricular",
        "af": "atrial fib", "unknown": "$", "lead_off": "lost.*off", "no_signal": "lost.*no ECG",
        "no_capture": "loss of pacemaker capture", "flutter": "atrial flutter",
        "av_block": "av block", "ventricular_rhythm": "ventricular rh", "st_change": "st change",
    }  # fmt: skip
    for table, names in ("EPISODE", EPISODES), ("QUALITY", QUALITIES):
        for name, text in zip(names, words(table), strict=True):
            assert re.match(spelled.get(name, f"(ventricular )?{name}"), text)


def test_the_first_sketch_of_the_manual_prints_beats(build, tmp_path):
    page = (ROOT / "docs/firmware.md").read_text()
    sketch = re.search(r"^```cpp\n(.*?)^```", page, re.M | re.S)[1]
    rate = int(re.search(r"--fs (\d+)", page)[1])
    lines, times, values = run_board(tmp_path, PATIENT.signal, build(rate=rate, sketch=sketch))
    assert len(times) == 30 * rate
    assert np.ptp(values) == pytest.approx(1000 * np.ptp(PATIENT.signal), rel=0.05)
    beats = [re.fullmatch(r"([NV])\D+(\d+)\D*", line).groups() for line in lines]
    assert "NNNNNV" * 4 in "".join(label for label, _ in beats)
    assert np.median([int(bpm) for _, bpm in beats]) == pytest.approx(72, abs=2)
