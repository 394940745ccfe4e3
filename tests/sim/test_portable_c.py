"""`beatline.c` under each compiler and on each processor."""

import re
from functools import cache
from itertools import product

import numpy as np
import pytest

from beatline.core.base.units import RATE
from beatline_sim.benchmark.own_rate import in_microvolts
from beatline_sim.emulator.machines import MACHINES
from beatline_sim.firmware import state
from beatline_sim.firmware.targets import EXPORTS, OBJECT, PORTABLE, PROFILES, RULES, SOURCE, WHOLE
from beatline_sim.patient import synthesize
from device_signals import crowded, held, hostile, lossy_arrests, recorded, scenario
from gateway_parts import need
from libraries import built, in_floats, in_python, on_device, one_worker, plan_for, running_source
from own_rate import resample

M4 = "cortex-m4"
LOW, HIGH = 125, 512  # Hz; a push at the first may bring two samples
RAIL = 30_000  # µV; the resampler in C clips far larger swings, and the one in Python does not
SANITIZERS = "-O1 -fsanitize=address,undefined -fno-sanitize-recover=all"

pytestmark = [pytest.mark.slow, one_worker("portable")]


@cache
def trying(fs):
    return held(np.concatenate([scenario(), crowded(), hostile(), lossy_arrests()]), fs)


@pytest.mark.parametrize(("profile", "fs"), [(WHOLE, LOW), (RULES, HIGH)])
@pytest.mark.parametrize("machine", [name for name in MACHINES if name != "host"])
def test_it_compiles_cleanly_and_runs_alike_on_each_processor(machine, profile, fs):
    expected = running_source(profile, fs).run(trying(fs)).events
    assert set(expected["event"]["type"]) == set(range(1, 7 if profile == WHOLE else 3))
    assert np.array_equal(running_source(profile, fs, machine).run(trying(fs)).events, expected)


@pytest.mark.parametrize(("profile", "fs"), [(WHOLE, LOW), (RULES, HIGH)])
@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_the_sanitizers_find_nothing(data, compiler, profile, fs):
    checked = running_source(profile, fs, "host", SANITIZERS, need(compiler))
    plain = running_source(profile, fs)
    for samples in trying(fs), *(held(recorded(name), fs) for name in ("mitdb/207", "cudb/cu30")):
        assert np.array_equal(checked.run(samples).events, plain.run(samples).events)


@pytest.mark.parametrize(
    ("profile", "fs", "flash", "ram"),
    [(WHOLE, LOW, 96 << 10, 16 << 10), (RULES, HIGH, 10 << 10, 5800)],
)
def test_the_budgets_hold_and_it_needs_nothing(profile, fs, flash, ram):
    m4 = running_source(profile, fs, M4)
    outcome = m4.run(trying(fs), count=True)
    assert m4.flash_bytes() <= flash
    assert outcome.state_bytes + outcome.stack_bytes <= ram
    assert 10_000 < outcome.worst_instructions < 32_000
    events = outcome.events["event"]
    assert 1_800_000 < events["age_us"][events["type"] == state.BEAT].max() < 2_000_000
    symbols = [line.split()[-2:] for line in m4.tool("nm", OBJECT).splitlines()]
    assert {name for kind, name in symbols if kind not in "tr"} == set(EXPORTS)


@pytest.mark.parametrize("profile", PROFILES)
def test_it_has_no_floats_and_keeps_the_kernels_names(profile):
    source = built(profile, PORTABLE)[SOURCE].decode("ascii")
    assert not re.search(
        r"\b(float\b|double\b|\d+\.\d)", re.sub(r"/\*.*?\*/", "", source, flags=re.S)
    )
    assert "pvc_rules_is_pvc(" in source
    assert "->front.lead.filters.now" in source


@pytest.mark.parametrize(
    ("profile", "fs", "length"),
    [
        *product([WHOLE], [LOW], [0, 1, 4000]),  # later come spikes, which it blanks first
        *product([RULES], [HIGH, 199.8], [0, 1, 4000, None]),
    ],
)
def test_it_gives_pythons_events_for_the_resampled_signal(profile, fs, length):
    """Both the resampler's lag and this test round a time. None is after the last sample."""
    samples = trying(fs)[:length]
    found = on_device(running_source(profile, fs).run(samples), fs)
    expected = in_python(plan_for(profile), resample(samples, fs)[0])
    for kind in state.TYPES:
        ours, theirs = ([row for row in rows if row[0] == kind] for rows in (found, expected))
        times = [min(row[1], (len(samples) - 1) / fs * 1e6) for row in theirs]
        assert [row[1] for row in ours] == pytest.approx(times, abs=1)
        assert kind == "hrv" or [row[3:] for row in ours] == [row[3:] for row in theirs]


def test_it_blanks_and_resamples_any_input_in_an_amplifiers_range_as_python_does():
    """Python resamples in floats, so a QRS width may differ by a sample."""
    samples = trying(LOW)
    samples = np.where(np.isfinite(in_floats(samples)), samples.clip(-RAIL, RAIL), samples)
    found = on_device(running_source(WHOLE, LOW).run(samples), LOW)
    expected = in_python(plan_for(WHOLE), samples, LOW)
    for kind, details in ("peak", 0), ("beat", 3), ("episode", 3), ("quality", 1):
        ours, theirs = ([row for row in rows if row[0] == kind] for rows in (found, expected))
        assert len(ours) > 50
        assert [row[1] for row in ours] == pytest.approx([row[1] for row in theirs], abs=1)
        assert [row[3:][:details] for row in ours] == [row[3:][:details] for row in theirs]


@pytest.mark.parametrize("fs", [LOW, RATE, HIGH, 199.8])
def test_times_are_true_after_ten_minutes(fs):
    patient = synthesize(600, fs)
    rows = on_device(running_source(RULES, fs).run(in_microvolts(patient.signal)), fs)
    times = [row[1] / 1e6 for row in rows if row[0] == "beat"]
    assert times[-50:] == pytest.approx([beat.time for beat in patient.beats[-50:]], abs=0.002)
