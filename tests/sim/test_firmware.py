"""The libraries, run under emulation, against the same kernels in Python."""

import re
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

from beatline import Limits
from beatline.core.base.units import LEAD_OFF, MISSING, RATE
from beatline.engine.models import SVM
from beatline.engine.resampling import Resampler
from beatline.evaluation.datasets import expand
from beatline.evaluation.records import read_recording
from beatline.training.artifacts import lose_blocks
from beatline_sim.emulator.board import Board
from beatline_sim.firmware import device, schedule, state
from beatline_sim.firmware.codegen import EXPORTS
from beatline_sim.firmware.targets import LIBRARY, PROFILES, RULES, TARGETS, WHOLE
from beatline_sim.scenario import parse, perform
from checked_integers import CheckedRecord
from libraries import (
    SAMPLE_US,
    assert_same_events,
    built,
    in_python,
    need_tools,
    on_device,
    one_worker,
    plan_for,
    to_microvolts,
)

EACH_PROFILE = pytest.mark.parametrize(
    "profile", [pytest.param(name, marks=one_worker(name)) for name in PROFILES]
)
M4 = "cortex-m4"
BUDGETS = {WHOLE: (64 << 10, 12_000, 1000), RULES: (10_700, 5600, 490)}
WORST_SAMPLE = 30_000  # instructions; a quarter under the promise, for the same code built from C


@pytest.fixture(scope="module")
def board(tmp_path_factory):
    @cache
    def start(profile, target=M4):
        need_tools(target)
        return Board(built(profile, target), target, tmp_path_factory.mktemp("board"))

    return start


@cache
def scenario():
    return to_microvolts(perform().signal)


def lossy_arrests():
    signal = perform(parse("sinus:20,sinus:20:25,smooth_vt:15,vf:15,asystole:10")).signal
    return to_microvolts(lose_blocks(signal, RATE, 0.1, 0.1, np.random.default_rng(0)))


def recorded(name):
    recording = read_recording(name, None, print)
    return to_microvolts(Resampler(recording.fs, RATE).process(recording.signal))


def hostile():
    """Noise, spikes, square waves and gaps, with ECG between them."""
    random, parts = np.random.default_rng(1), []
    for size in np.geomspace(30, 2**31 - 3, 12):
        parts += [
            random.uniform(-size, size, 3000),
            size * (random.random(2000) < 0.04),
            np.tile(np.repeat([size, -size], random.integers(2, 30)), 40),
            np.full(random.integers(1, 900), random.choice([MISSING, LEAD_OFF])),
            scenario()[:2000],
        ]
    return np.concatenate(parts).astype(np.int32)


def crowded():
    """White noise, and what keeps the most candidates and gaps waiting."""
    random, ecg = np.random.default_rng(2), scenario()[:1500]
    parts = [random.normal(0, size, 6000) for size in (30, 1000, 10**5, 10**7)]
    for period in range(18, 62, 4):
        spikes = np.zeros(2000)
        spikes[::period] = random.uniform(-3000, 3000, len(spikes[::period]))
        parts += [ecg, spikes, ecg, 3000 * (spikes != 0)]
    slow = np.tile(np.pad(scenario()[1000:1170], (0, 500), "edge"), 5)
    for period, lost in (9, 3), (16, 8), (24, 10), (60, 30):
        for signal in scenario()[:3000], slow, random.normal(0, 500, 2000):
            parts += [ecg, np.where(np.arange(len(signal)) % period < lost, MISSING, signal)]
    return np.concatenate(parts).astype(np.int32)


@EACH_PROFILE
@pytest.mark.parametrize("database", ["mitdb", "cudb"])
def test_the_board_gives_pythons_events_on_whole_records(board, data, profile, database):
    plan, names = plan_for(profile), expand([database], print)
    assert len(names) >= 27
    for name in names:
        samples = recorded(name)
        assert_same_events(on_device(board(profile).run(samples)), in_python(plan, samples))
    if profile == WHOLE:
        exact, quantised = np.transpose(plan.models[SVM].seen)
        assert set(exact) >= {0, 1, 2, 4}
        assert np.mean(exact == quantised) >= 0.999


@EACH_PROFILE
@pytest.mark.parametrize("target", TARGETS)
def test_every_target_gives_pythons_events(board, profile, target):
    samples = np.concatenate([scenario(), hostile(), lossy_arrests()])
    expected = in_python(plan_for(profile), samples)
    assert {row[0] for row in expected} == set(state.TYPES[: 4 if profile == WHOLE else 2])
    assert_same_events(on_device(board(profile, target).run(samples)), expected)


@one_worker(RULES)
def test_the_small_profile_recovers_from_any_input(board):
    samples = np.concatenate([hostile(), scenario()[:4000] + 10**9])
    events = board(RULES).run(samples).events
    last = (events["sample"] > len(samples) - 2000) & (events["event"]["type"] == state.BEAT)
    assert 10 <= last.sum() <= 15


@EACH_PROFILE
@pytest.mark.parametrize("target", TARGETS)
def test_a_library_needs_only_the_compilers_helpers_and_has_no_variables(board, profile, target):
    symbols = [line.split()[-2:] for line in board(profile, target).tool("nm", LIBRARY).split("\n")]
    symbols = [pair for pair in symbols if len(pair) == 2]
    assert {name for kind, name in symbols if kind == "T"} == set(EXPORTS)
    assert {kind for kind, _ in symbols} <= set("TtrU")
    needed = [name for kind, name in symbols if kind == "U"]
    assert all(re.fullmatch(r"__(aeabi_u?idiv\w*|(clz|u?div|u?mod)si\d)", name) for name in needed)


@EACH_PROFILE
def test_the_budgets_hold(board, data, profile):
    flash, ram, mean = BUDGETS[profile]
    assert board(profile).flash_bytes() <= flash
    samples = np.concatenate([recorded(f"mitdb/{name}") for name in (100, 101, 207)])
    outcome = board(profile).run(samples, count=True)
    assert outcome.stack_bytes > 100
    assert outcome.state_bytes + outcome.stack_bytes <= ram
    assert 100 < outcome.instructions / len(samples) <= mean
    assert 10_000 < outcome.worst_instructions < WORST_SAMPLE


@EACH_PROFILE
def test_no_input_breaks_the_bound_or_delays_a_beat_past_two_seconds(board, profile):
    samples = np.concatenate([crowded(), hostile(), lossy_arrests()])
    outcome = board(profile).run(samples, count=True)
    assert outcome.worst_instructions < WORST_SAMPLE
    assert outcome.state_bytes + outcome.stack_bytes <= BUDGETS[profile][1]
    events = outcome.events["event"]
    assert 1_800_000 < events["age_us"][events["type"] == state.BEAT].max() < 1_920_000
    assert_same_events(on_device(outcome), in_python(plan_for(profile), samples))


def test_a_full_queue_loses_nothing(monkeypatch):
    """Uncompiled, with no budget at all and two samples a push."""
    monkeypatch.setattr(schedule, "BUDGET", 0)
    detector, event = CheckedRecord(state.RULES), CheckedRecord(state.EVENT)
    models, samples, found = SimpleNamespace(qrs=None), scenario()[:1600], []

    def read(now):
        while device.read(detector, event, models, False):
            found.append((state.TYPES[event.type - 1], now * SAMPLE_US - event.age_us))

    device.start(detector, len(detector.words) * state.WORD_BYTES, None, False)
    for now in range(1, len(samples), 2):
        schedule.enqueue(detector, int(samples[now - 1]))
        assert device.push(detector, int(samples[now]), models, False) == state.OK
        assert min(now, schedule.NEARLY_FULL) <= detector.backlog <= state.QUEUE - 2
        read(now)
    device.finish(detector)
    read(now)
    assert len(found) > 15
    assert sorted(found) == sorted(row[:2] for row in in_python(plan_for(RULES), samples))


@one_worker(WHOLE)
def test_settings_act_as_limits_do(board):
    limits = Limits(brady=75, tachy=96, pause=1.0025, asystole=2.5, vt_beats=5, sustained_vt=2)
    settings = {"brady_bpm": 75, "tachy_bpm": 96, "pause_ms": 1002, "asystole_ms": 2500}
    found = on_device(board(WHOLE).run(scenario(), **settings, vt_beats=5, sustained_vt_ms=2000))
    assert_same_events(found, in_python(plan_for(WHOLE, limits), scenario()))
    assert found != on_device(board(WHOLE).run(scenario()))


@one_worker(WHOLE)
@pytest.mark.parametrize("from_start", [False, True])
def test_a_flat_line_is_an_asystole_only_on_request(board, from_start):
    flat = to_microvolts(perform(parse("asystole:10")).signal)
    found = on_device(board(WHOLE).run(flat, asystole_from_start=from_start))
    assert_same_events(
        found, in_python(plan_for(WHOLE, Limits(asystole_from_start=from_start)), flat)
    )
    assert any(row[0] == "episode" for row in found) == from_start


@one_worker(WHOLE)
def test_a_setting_out_of_range_is_refused(board):
    wrong = [{"brady_bpm": 90, "tachy_bpm": 90}]
    wrong += [{s.name: value} for s in state.SETTINGS for value in (s.lowest - 1, s.highest + 1)]
    for settings in wrong:
        outcome = board(WHOLE, "host").run(scenario(), **settings)
        assert (outcome.result, len(outcome.events)) == (state.BAD_SETTING, 0)


@one_worker(WHOLE)
@pytest.mark.parametrize("length", [0, 1, 127, 128, 129, 1280, 17_920])
def test_finishing_at_any_point_gives_what_flush_does(board, length):
    samples = scenario()[:length]
    found = on_device(board(WHOLE, "host").run(samples))
    assert_same_events(found, in_python(plan_for(WHOLE), samples))
