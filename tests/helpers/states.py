"""Print a checksum of a detector's events and whole state after each block, to compare builds."""

import zlib

import numpy as np

from beatline import Detector
from beatline_sim.scenario import perform

for fs, noise_mv in (200, 0), (200, 0.3), (360, 0.05):
    signal = perform(fs=fs).signal
    signal = signal + np.random.default_rng(0).normal(0, noise_mv, len(signal))
    detector = Detector(fs)
    for block in np.array_split(signal, 100):
        print(zlib.crc32(repr(detector.push(block)).encode() + detector.save()))
