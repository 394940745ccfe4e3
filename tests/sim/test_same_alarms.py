"""The C against `Detector` as users run it, in arrests, with lost packets and with a lead off.

The two differ in their arithmetic in two ways, which docs/firmware.md lists. So on recordings
the C must equal the host when that uses the device's arithmetic, and be close to `Detector`.
"""

from collections import Counter

import numpy as np
import pytest

from beatline import Detector
from beatline.core.base.units import HOP, LEAD_OFF, MISSING, RATE
from beatline.evaluation.datasets import expand
from beatline.evaluation.records import read_recording
from beatline_sim.benchmark.own_rate import in_microvolts, sampled_at
from beatline_sim.firmware.targets import RULES, WHOLE
from beatline_sim.scenario import parse, perform
from device_signals import recorded
from libraries import (
    EACH_PROFILE,
    SAMPLE_US,
    as_rows,
    assert_same_events,
    in_floats,
    in_python,
    on_device,
    one_worker,
    plan_for,
    running,
    running_source,
)
from troubles import pulses, tone

# Each script, with the alarms that it must raise.
ARRESTS = {
    "sinus:20,vf:25,sinus:15": {"vf"},
    "af:30,vf:20:420,asystole:15": {"vf", "asystole"},
    "sinus:20,vt:40:180,sinus:15": {"vt"},
    "pvcs:25,smooth_vt:20,vf:15": {"vt", "vf"},
    "sinus:20,asystole:20,sinus:15": {"asystole"},
    "sinus:30:35,asystole:30": {"asystole"},
}
SEEDS = range(3)
TOLD = "beat", "episode", "quality"
# Samples by which the device may tell of an event later: the 100 ms of docs/firmware.md.
LONGEST_DELAYS = dict.fromkeys(("peak", "beat", "episode", "quality", "hrv", "intervals"), 24)
# The share of alarms that only one of the two gives.
MOST_DIFFERENT = {WHOLE: 0.002, RULES: 0.03}
# By which a grave alarm may move. A change that one side just misses needs its evidence again.
MOST_HOPS = {"start": 4, "end": 6, "interrupted": 1}
BRADY_HOPS = 9  # it starts at a beat, and its beats may be seconds apart


def lost_packets(samples, random):
    """Up to 30% of them, of 20 to 250 ms each."""
    length, share = random.choice([4, 10, 20, 50]), random.choice([0.02, 0.1, 0.3])
    lost = np.repeat(random.random(len(samples) // length + 1) < share, length)
    return np.where(lost[: len(samples)], MISSING, samples)


def lead_off(samples, random):
    """About every 30 s, for 0.1 to 15 s."""
    samples = samples.copy()
    for first in random.integers(len(samples), size=len(samples) // (30 * RATE) + 1):
        samples[first : first + round(random.choice([0.1, 1, 5, 15]) * RATE)] = LEAD_OFF
    return samples


def intact(samples, random):
    return samples


EACH_FAULT = pytest.mark.parametrize("fault", [intact, lost_packets, lead_off])


def on_host(profile, samples, fs=RATE):
    detector = Detector(fs, "uV", classifier=RULES if profile == RULES else None)
    return as_rows(detector.push(in_floats(samples)) + detector.flush())


def alarms(profile, rows):
    """Without when they were told. The rules have no alarms, so their labels stand for those."""
    if profile == RULES:
        return Counter((row[1], row[3]) for row in rows if row[0] == "beat")
    return Counter(row[:2] + row[3:] for row in rows if row[0] in ("episode", "quality"))


def assert_close(profile, ours, theirs):
    """A score on its threshold may move a grave alarm, or add one short VF."""
    apart = ours - theirs, theirs - ours
    assert sum(side.total() for side in apart) <= MOST_DIFFERENT[profile] * (ours + theirs).total()
    grave = (sorted((*r[:2], *r[3:], r[2]) for r in side if r[-1] == "high") for side in apart)
    fewer, more = sorted(grave, key=len)
    if len(more) > len(fewer):
        end, start = (row for row in more if row[:4] not in {row[:4] for row in fewer})
        assert (start[:3], start[2]) == (end[:3], "vf")
        assert 0 < end[-1] - start[-1] <= MOST_HOPS["end"] * HOP * SAMPLE_US
        more = [row for row in more if row not in (start, end)]
    for one, other in zip(fewer, more, strict=True):
        assert one[:-1] == other[:-1]
        hops = BRADY_HOPS if one[2] == "brady" else MOST_HOPS[one[3]]
        assert abs(one[-1] - other[-1]) <= hops * HOP * SAMPLE_US


@EACH_PROFILE
@EACH_FAULT
def test_a_synthetic_arrest_gives_the_detectors_events(profile, fault):
    states, moved = set(), Counter()
    for number, (script, raised) in enumerate(ARRESTS.items()):
        for seed in SEEDS:
            clean = in_microvolts(perform(parse(script), seed=seed).signal)
            samples = fault(clean, np.random.default_rng([number, seed]))
            found = on_device(running(profile, "host").run(samples))
            assert_same_events(found, in_python(plan_for(profile), samples))
            ours, theirs = (alarms(profile, rows) for rows in (found, on_host(profile, samples)))
            moved += (ours - theirs) + (theirs - ours)
            assert any(row[0] == "peak" for row in found)
            states |= {row[3] for row in found if row[0] in ("episode", "quality")}
            if profile == WHOLE and fault is intact:
                assert raised <= {row[3] for row in found if row[0] == "episode"}, script
    assert moved.total() <= 2  # one start, for a score on its threshold
    assert not any(row[-1] == "high" for row in moved)
    if profile == WHOLE:
        assert {"vf", "vt", "asystole"} <= states
        assert ("lead_off" in states) == (fault is lead_off)


@one_worker("portable")
@pytest.mark.parametrize("fs", [200, 250, 512])
def test_pacing_a_moved_lead_hum_and_long_noise_give_the_detectors_events(fs):
    patient = perform(parse("sinus:30,asystole:15,lead_off:6,sinus:60,asystole:15"), fs)
    signal, time = patient.signal, np.arange(len(patient.signal)) / fs
    due = [beat.time - 0.06 for beat in patient.beats if beat.time < 30] + [
        *np.arange(30.3, 44, 0.8)
    ]
    signal += pulses(due[::2], 126, fs, 8, 0.03) + pulses(due[1::2], 126, fs, -20, 0, True)
    signal[time > 50] *= -1
    signal += (abs(time - 80) < 14) * np.random.default_rng(0).normal(0, 1, len(time))
    samples = in_microvolts(signal + (time > 111) * tone(50, 0.3, 126, fs))
    found = on_device(running_source(WHOLE, fs).run(samples), fs)
    ours, theirs = (
        sorted((row[0], round(row[1] + 1, -1), *row[3:]) for row in rows if row[0] in TOLD)
        for rows in (found, on_host(WHOLE, samples, fs))
    )
    assert ours == theirs
    assert {"no_capture", "asystole", "interrupted", "unreadable", "lead_off"} <= {
        word for row in ours for word in row
    }
    assert sum(row[0] == "beat" and row[-1] for row in ours) > 25


@pytest.mark.slow
@EACH_PROFILE
@EACH_FAULT
def test_recorded_arrests_give_the_detectors_alarms(data, profile, fault):
    listed = (line.split(",") for line in (data / "alarms/ALARMS").read_text().split())
    names = expand(["cudb", "vfdb"], print)
    names += [data / "alarms" / name for name, _, is_true in listed if is_true == "1"]
    plan, ours, theirs = plan_for(profile), Counter(), Counter()
    for number, name in enumerate(names):
        samples = fault(recorded(name), np.random.default_rng(number))
        found = on_device(running(profile, "host").run(samples))
        assert_same_events(found, in_python(plan, samples), LONGEST_DELAYS)
        for kept, rows in (ours, found), (theirs, on_host(profile, samples)):
            kept.update({(number, *row): count for row, count in alarms(profile, rows).items()})
    assert theirs.total() > 2000
    assert_close(profile, ours, theirs)


@pytest.mark.slow
@one_worker("portable")
@pytest.mark.parametrize("fs", [128, 250, 512])
def test_a_device_at_its_own_rate_gives_the_detectors_alarms(data, fs):
    """In VF, one sample that is rounded otherwise can move an alarm."""
    ours, theirs = Counter(), Counter()
    for number, name in enumerate(expand(["cudb"], print)):
        whole = sampled_at(read_recording(name, None, print), fs)
        samples = (intact, lost_packets, lead_off)[number % 3](whole, np.random.default_rng(number))
        found = on_device(running_source(WHOLE, fs).run(samples), fs)
        for kept, rows in (ours, found), (theirs, on_host(WHOLE, samples, fs)):
            # The two date the end of a recording a sample apart, and round a time to 1 µs apart.
            told = (row for row in alarms(WHOLE, rows) if row[1] < 1e6 * (len(samples) / fs - 0.1))
            kept.update((number, kind, round(time + 1, -1), *rest) for kind, time, *rest in told)
    assert theirs.total() > 500
    assert_close(WHOLE, ours, theirs)
