"""Samples for a device, in microvolts at 200 Hz."""

from functools import cache

import numpy as np

from beatline import read
from beatline.core.base.units import LEAD_OFF, MISSING, RATE
from beatline.engine.resampling import Resampler
from beatline.training.noise import lose_blocks
from beatline_sim.benchmark.own_rate import in_microvolts
from beatline_sim.scenario import parse, perform


@cache
def scenario():
    return in_microvolts(perform().signal)


def lossy_arrests():
    signal = perform(parse("sinus:20,sinus:20:25,smooth_vt:15,vf:15,asystole:10")).signal
    return in_microvolts(lose_blocks(signal, RATE, 0.1, 0.1, np.random.default_rng(0)))


def recorded(name):
    recording = read(name)
    return in_microvolts(Resampler(recording.fs, RATE).process(recording.signal))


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


def held(samples, fs):
    """At another rate, by the nearest earlier sample, which keeps gaps and extremes as they are."""
    return samples[(np.arange(int(len(samples) * fs / RATE)) * RATE / fs).astype(int)]
