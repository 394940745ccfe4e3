"""The libraries, run under emulation, against the same kernels in Python."""

import re
from functools import cache

import numpy as np
import pytest

from beatline import Limits
from beatline.core.base.units import RATE
from beatline.engine.models import SVM
from beatline.evaluation.datasets import expand
from beatline_sim.benchmark.own_rate import in_microvolts
from beatline_sim.emulator.board import Board
from beatline_sim.firmware import schedule, state, tuning
from beatline_sim.firmware.build import build, translate
from beatline_sim.firmware.c import inlining
from beatline_sim.firmware.targets import (
    EXPORTS,
    LIBRARY,
    PORTABLE,
    RULES,
    SOURCE,
    TARGETS,
    WHOLE,
)
from beatline_sim.firmware.variant import Variant
from beatline_sim.scenario import parse, perform
from device_signals import crowded, held, hostile, lossy_arrests, recorded, scenario
from libraries import (
    EACH_PROFILE,
    assert_same_events,
    built,
    in_python,
    models,
    need_tools,
    on_device,
    one_worker,
    plan_for,
    running,
)

pytestmark = pytest.mark.slow

M4 = "cortex-m4"
OWN_RATE = 512  # Hz; of the usual rates, its resampler has the largest table
BUDGETS = {WHOLE: (96 << 10, 16 << 10, 1000), RULES: (10 << 10, 5700, 460)}
WORST_SAMPLE = 32_000  # instructions; a fifth under the promise, for the same code built from C


def board(profile, target=M4, fs=RATE):
    return running(profile, target, fs)


@cache
def varied(profile):
    """Samples, and the events that Python and the source agree on."""
    samples = np.concatenate([scenario(), hostile(), lossy_arrests()])
    expected = in_python(plan_for(profile), samples)
    assert {row[0] for row in expected} == set(state.TYPES[: None if profile == WHOLE else 2])
    outcome = board(profile, PORTABLE).run(samples)
    assert_same_events(on_device(outcome), expected)
    return samples, outcome.events


@EACH_PROFILE
@pytest.mark.parametrize("database", ["mitdb", "cudb"])
def test_library_and_source_give_pythons_events_on_whole_records(data, profile, database):
    plan, names = plan_for(profile), expand([database], print)
    assert len(names) >= 27
    beats = 0
    for name in names:
        samples = recorded(name)
        outcome = board(profile).run(samples)
        assert_same_events(on_device(outcome), in_python(plan, samples))
        assert np.array_equal(board(profile, PORTABLE).run(samples).events, outcome.events)
        beats += np.sum(outcome.events["event"]["type"] == state.BEAT)
    if profile == WHOLE:
        exact, quantised = np.transpose(plan.models[SVM].seen)
        assert set(exact) >= {0, 1, 2, 4}
        assert np.sum(exact != quantised) <= beats / 1000  # the plainly normal ones were not asked


@EACH_PROFILE
@pytest.mark.parametrize("target", TARGETS)
def test_every_target_gives_pythons_events(profile, target):
    samples, expected = varied(profile)
    outcome = board(profile, target).run(samples)
    assert outcome.result == state.OK
    assert np.array_equal(outcome.events, expected)


@one_worker(RULES)
@pytest.mark.parametrize("target", TARGETS)
def test_every_target_resamples_as_the_source_does(target):
    samples = held(np.concatenate([scenario(), hostile()]), OWN_RATE)
    ours, theirs = (board(RULES, name, OWN_RATE) for name in (target, PORTABLE))
    assert np.array_equal(ours.run(samples).events, theirs.run(samples).events)
    assert target != M4 or ours.flash_bytes() <= BUDGETS[RULES][0]


@one_worker(RULES)
def test_the_small_profile_recovers_from_any_input():
    samples = np.concatenate([hostile(), scenario()[:4000] + 10**9])
    events = board(RULES).run(samples).events
    last = (events["sample"] > len(samples) - 2000) & (events["event"]["type"] == state.BEAT)
    assert 10 <= last.sum() <= 15


@EACH_PROFILE
@pytest.mark.parametrize("target", TARGETS)
def test_a_library_needs_only_the_compilers_helpers_and_has_no_variables(profile, target):
    symbols = [line.split()[-2:] for line in board(profile, target).tool("nm", LIBRARY).split("\n")]
    symbols = [pair for pair in symbols if len(pair) == 2]
    assert {name for kind, name in symbols if kind == "T"} == set(EXPORTS)
    assert {kind for kind, _ in symbols} <= set("TtrU")
    needed = [name for kind, name in symbols if kind == "U"]
    assert all(re.fullmatch(r"__(aeabi_u?idiv\w*|(clz|u?div|u?mod)si\d)", name) for name in needed)


@EACH_PROFILE
def test_each_function_that_is_tuned_exists(profile):
    source = built(profile, PORTABLE)[SOURCE].decode()
    chosen = *tuning.TUNINGS[profile].values(), *inlining.MARKS[profile].values()
    names = [name for names in chosen for name in names]
    assert [name for name in names if not re.search(rf" \*?{name}(_\w+)?\(", source)] == []
    assert ("#pragma unroll" in tuning.tuned(source, profile)) == (profile == WHOLE)


@EACH_PROFILE
def test_the_budgets_hold(data, profile):
    flash, ram, mean = BUDGETS[profile]
    assert board(profile).flash_bytes() <= flash
    samples = np.concatenate([recorded(f"mitdb/{name}") for name in (100, 101, 207)])
    outcome = board(profile).run(samples, count=True)
    assert outcome.stack_bytes > 100
    assert outcome.state_bytes + outcome.stack_bytes <= ram
    assert 100 < outcome.instructions / len(samples) <= mean
    assert 10_000 < outcome.worst_instructions < WORST_SAMPLE


@EACH_PROFILE
def test_no_input_breaks_the_bound_or_delays_a_beat_past_two_seconds(profile):
    samples = np.concatenate([crowded(), hostile(), lossy_arrests()])
    outcome = board(profile).run(samples, count=True)
    assert outcome.worst_instructions < WORST_SAMPLE
    assert outcome.state_bytes + outcome.stack_bytes <= BUDGETS[profile][1]
    events = outcome.events["event"]
    assert 1_800_000 < events["age_us"][events["type"] == state.BEAT].max() < 1_920_000
    assert_same_events(on_device(outcome), in_python(plan_for(profile), samples))


@pytest.mark.parametrize("profile", [RULES, WHOLE])
def test_a_full_queue_loses_nothing(monkeypatch, tmp_path, profile):
    """With no budget at all, and two samples a push."""
    need_tools("host")
    fs, usual = RATE // 2, built(profile, PORTABLE, RATE // 2)
    monkeypatch.setattr(schedule, "BUDGET", 0)
    starved = build(translate(Variant(profile, fs), models()), PORTABLE)
    samples = in_microvolts(perform(fs=fs).signal)
    found, expected = (
        sorted(on_device(Board(files, "host", tmp_path).run(samples), fs), key=lambda row: row[0])
        for files in (starved, usual)
    )
    assert len(found) > 300
    assert [row[:2] + row[3:] for row in found] == [row[:2] + row[3:] for row in expected]
    delays = [one[2] - other[2] for one, other in zip(found, expected, strict=True)]
    assert schedule.NEARLY_FULL // 2 < np.median(delays) < state.QUEUE


@one_worker(WHOLE)
def test_settings_act_as_limits_do():
    limits = Limits(brady=75, tachy=96, pause=1.0025, asystole=2.5, vt_beats=5, sustained_vt=2)
    settings = {"brady_bpm": 75, "tachy_bpm": 96, "pause_ms": 1002, "asystole_ms": 2500}
    found = on_device(board(WHOLE).run(scenario(), **settings, vt_beats=5, sustained_vt_ms=2000))
    assert_same_events(found, in_python(plan_for(WHOLE, limits), scenario()))
    assert found != on_device(board(WHOLE).run(scenario()))


@one_worker(WHOLE)
@pytest.mark.parametrize(("microvolts", "limit"), [(0, 0.1), (400, 0.4)])
def test_the_waves_give_the_detectors_episodes(microvolts, limit):
    scenes = "sinus:40,st_change:45,flutter:30,sinus:20,av_block:20,ventricular_rhythm:10"
    samples = in_microvolts(perform(parse(scenes)).signal)
    found = on_device(board(WHOLE).run(samples, st_change_uv=microvolts))
    assert_same_events(found, in_python(plan_for(WHOLE, Limits(st_change=limit)), samples))
    names = {row[3] for row in found if row[0] == "episode"}
    assert {"flutter", "av_block", "ventricular_rhythm"} <= names
    assert ("st_change" in names) == (limit == 0.1)


@one_worker(WHOLE)
@pytest.mark.parametrize("from_start", [False, True])
def test_a_flat_line_is_an_asystole_only_on_request(from_start):
    flat = in_microvolts(perform(parse("asystole:10")).signal)
    found = on_device(board(WHOLE).run(flat, asystole_from_start=from_start))
    assert_same_events(
        found, in_python(plan_for(WHOLE, Limits(asystole_from_start=from_start)), flat)
    )
    assert any(row[0] == "episode" for row in found) == from_start


@one_worker(WHOLE)
def test_a_setting_out_of_range_is_refused():
    wrong = [{"brady_bpm": 90, "tachy_bpm": 90}]
    wrong += [{s.name: value} for s in state.SETTINGS for value in (s.lowest - 1, s.highest + 1)]
    for settings in wrong:
        outcome = board(WHOLE, "host").run(scenario(), **settings)
        assert (outcome.result, len(outcome.events)) == (state.BAD_SETTING, 0)


@one_worker(WHOLE)
@pytest.mark.parametrize("length", [0, 1, 127, 128, 129, 1280, 17_920])
def test_finishing_at_any_point_gives_what_flush_does(length):
    samples = scenario()[:length]
    found = on_device(board(WHOLE, "host").run(samples))
    assert_same_events(found, in_python(plan_for(WHOLE), samples))
