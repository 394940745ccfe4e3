"""The firmware's integer resampler, against the host's and against the signals themselves."""

from fractions import Fraction

import numpy as np
import pytest

from beatline.core.base import resampler
from beatline.core.base.units import LEAD_OFF, MISSING, RATE
from beatline.engine.resampling import Resampler
from beatline.engine.settings import HIGHEST_RATE, LOWEST_RATE
from beatline.errors import BeatlineError
from beatline.evaluation.beats import Confusion
from beatline.evaluation.records import read_recording
from beatline_sim.benchmark.own_rate import USUAL_RATES, in_microvolts, on_host, sampled_at
from beatline_sim.firmware.resampler_design import design, state_type
from beatline_sim.firmware.targets import PROFILES
from beatline_sim.patient import synthesize
from checked_integers import CheckedRecord, Word
from libraries import in_floats, in_python, one_worker, plan_for
from own_rate import drive, in_rows, resample

pytestmark = one_worker("resampler")  # Numba compiles the kernels anew for each size of table

AS_ON_HOST = [LOWEST_RATE, 199.8, 244.14, *USUAL_RATES]
RATES = [*AS_ON_HOST, HIGHEST_RATE]
LOWEST, HIGHEST = LEAD_OFF + 1, 2**31 - 1
EDGE = 10  # outputs at either end that lack some of their inputs


def tone(hertz, fs, count, size=10_000):
    return np.rint(size * np.sin(2 * np.pi * hertz * np.arange(count) / fs))


def ecg_with_gaps(fs):
    """It starts in a gap, and has gaps of both kinds and many lengths, at every phase."""
    samples = in_microvolts(synthesize(20, fs=fs, pattern="NNV").signal)
    random = np.random.default_rng(0)
    for first in [0, *random.integers(len(samples), size=100)]:
        samples[first : first + random.choice([1, 1, 2, 5, 20])] = random.choice(
            [MISSING, LEAD_OFF]
        )
    return samples


def host_resampled(samples, fs):
    host = Resampler(fs, RATE)
    return np.concatenate([host.process(in_floats(samples)), host.finish()])


@pytest.mark.slow
@pytest.mark.parametrize("fs", AS_ON_HOST)
def test_it_gives_the_hosts_samples_and_gaps_at_the_same_moments(fs):
    samples = ecg_with_gaps(fs)
    outputs, taken, _ = resample(samples, fs)
    np.testing.assert_allclose(in_floats(outputs), host_resampled(samples, fs), atol=0.5001)
    needed = list(map(Resampler(fs, RATE).inputs_needed, range(len(outputs))))
    assert taken.tolist() == np.minimum(needed, len(samples)).tolist()


@pytest.mark.parametrize("fs", RATES)
def test_any_length_gives_as_many_outputs_as_on_the_host(fs):
    for length in range(45):
        samples = np.full(length, 7)
        expected = host_resampled(samples, fs)
        np.testing.assert_allclose(in_floats(resample(samples, fs)[0]), expected)


@pytest.mark.parametrize("fs", RATES)
def test_a_large_wave_keeps_its_size_and_its_time_for_ten_minutes(fs):
    outputs, taken, lags = resample(tone(17, fs, round(600 * fs), 50_000), fs)
    assert len(outputs) == 600 * RATE
    assert np.abs(outputs - tone(17, RATE, len(outputs), 50_000))[EDGE:-EDGE].max() < 250
    true_lags = 1e6 * ((taken - 1) / fs - np.arange(len(outputs)) / RATE)
    assert np.abs(lags + 0.5 - true_lags).max() < 0.501


@pytest.mark.parametrize(
    ("fs", "decibels"), [(500, 50), (512, 50), (1000, 50), (1500, 42), (HIGHEST_RATE, 37)]
)
def test_what_would_fold_into_the_band_is_removed(fs, decibels):
    for hertz in range(161, fs // 2):
        if abs(hertz - RATE * round(hertz / RATE)) < 40:
            left = resample(tone(hertz, fs, fs), fs)[0][EDGE:-EDGE]
            assert np.abs(left).max() < 10_000 * 10 ** (-decibels / 20), hertz


@pytest.mark.parametrize("fs", RATES)
def test_an_offset_or_an_inverted_lead_changes_nothing_else(fs):
    samples = ecg_with_gaps(fs).astype(np.int64)
    plain = resample(samples, fs)[0]
    for sign, offset in (-1, 0), (1, 12_345), (1, HIGHEST - 5000), (-1, LOWEST + 5000):
        moved, expected = (np.where(x > LEAD_OFF, sign * x + offset, x) for x in (samples, plain))
        assert np.array_equal(resample(moved, fs)[0], expected)


@pytest.mark.parametrize("fs", RATES)
def test_a_jump_beyond_the_largest_swing_stays_in_its_place(fs):
    before, after = LOWEST, HIGHEST
    samples = np.repeat([before, after], round(fs))
    outputs = resample(samples, fs)[0][:-1]
    expected = np.where(host_resampled(samples, fs)[:-1] < 0, before, after)
    wrong = np.flatnonzero(outputs != expected)
    assert set(wrong) <= set(range(RATE - 7, RATE + 7))
    assert np.count_nonzero(np.abs(outputs - expected) > resampler.LARGEST_SWING) <= 1


def hostile(fs):
    """The ends of the range and the largest swings, in runs that add up in the filter's lobes."""
    random, swing = np.random.default_rng(0), resampler.LARGEST_SWING
    levels = [LOWEST, LOWEST + swing, -swing, 0, 0, swing, HIGHEST - swing, HIGHEST]
    values = random.choice([*levels, MISSING, LEAD_OFF], 150)
    return np.repeat(values, random.choice([1, 1, round(fs / RATE + 0.5)], len(values)))


@pytest.mark.parametrize("fs", [*RATES, 199.9995, 1999.995])  # the last two have the most steps
def test_no_input_overflows(fs):
    samples = hostile(fs)
    expected = resample(samples, fs).T
    rows, state = np.zeros_like(expected), CheckedRecord(state_type(fs))
    drive(state, CheckedRecord.of(design(fs)[0]), [Word(int(x)) for x in samples], rows)
    assert np.array_equal(rows, expected)


def test_at_every_rate_the_design_is_small_and_no_sum_can_overflow():
    odd = np.random.default_rng(0).uniform(LOWEST_RATE, HIGHEST_RATE, 200)
    for fs in [*range(LOWEST_RATE, HIGHEST_RATE + 1), *odd, *odd.round(2)]:
        made, state = design(fs)[0], state_type(fs)
        assert max(made.nbytes, state.itemsize) <= 150
        periods = int(made["output_period"]), int(made["input_period"])
        assert max(periods) <= resampler.MOST_STEPS
        error = Fraction(*periods) * RATE / Fraction(f"{fs:.6f}") - 1
        assert abs(error) <= (0 if fs == round(fs, 2) else 2e-6)
        # A weight between two entries is no larger than their blend, but for its rounding.
        phases, reach = made["phases"], state["recent"].shape[0] // 2
        places = np.arange(1 - reach, reach + 1) * phases - np.arange(phases + 1)[:, None]
        sizes = np.abs(made["weights"][np.abs(places)]) + 1
        sums = np.delete(sizes, reach - 1, axis=1).sum(axis=1)  # the nearest input adds nothing
        largest = sums[: (phases + 1) // 2 + 1].max()  # the later phases are their mirror
        assert largest * resampler.LARGEST_SWING + (1 << resampler.WEIGHT_BITS) <= HIGHEST, fs


@pytest.mark.parametrize("fs", [LOWEST_RATE - 1, HIGHEST_RATE + 1, float("nan")])
def test_a_rate_that_the_host_refuses_is_refused(fs):
    with pytest.raises(BeatlineError, match="sampling rate"):
        design(fs)


@pytest.mark.slow
@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.usefixtures("data")
def test_beats_are_found_and_labelled_as_well_as_on_the_host(profile):
    """On records of DS1 that have many PVCs."""
    plan = plan_for(profile)
    recordings = [read_recording(f"mitdb/{name}", None, print) for name in (106, 119, 208, 223)]
    for fs in USUAL_RATES:
        host = firmware = Confusion()
        for recording in recordings:
            samples = sampled_at(recording, fs)
            host += on_host(recording, samples, fs, profile)
            firmware += in_rows(recording, in_python(plan, resample(samples, fs)[0]))
        for kind, points in ("qrs", 0.1), ("ventricular", 1):
            ours, theirs = getattr(firmware, kind), getattr(host, kind)
            assert ours.sensitivity == pytest.approx(theirs.sensitivity, abs=points), fs
            assert ours.predictivity == pytest.approx(theirs.predictivity, abs=points), fs
