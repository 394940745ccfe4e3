"""What a signal generator plays to test a monitor: QRS shapes with no P wave, and often no T."""

import numpy as np

from beatline.core.base.units import RATE
from beatline.training.noise import draw

from .strip import Strip

# Each pair is a range that is drawn from evenly in the logarithm, and each SHARE a chance.
_RR, _WIDTH = (0.28, 2.0), (0.03, 0.11)  # seconds; a narrower wave is a pacing pulse
_APEX = 0.2, 0.8  # of the width, drawn evenly
_SHARPNESS = 0.9, 1.5  # the power that a triangle is raised to; a rounder one is a P wave
_T_SHARE, _T_HEIGHT = 0.25, (0.1, 0.8)  # of the QRS
_T_END, _T_WIDTH = 0.35, 0.18  # seconds from the start of the QRS, as in ANSI/AAMI EC13


def generated(length: int, random: np.random.Generator) -> Strip:
    rr, width, apex = draw(_RR, random), draw(_WIDTH, random), random.uniform(*_APEX)
    first = rr * random.random()
    phase = (np.arange(length) / RATE - first) % rr
    signal = np.interp(phase, [0, apex * width, width], [0, 1, 0]) ** draw(_SHARPNESS, random)
    if random.random() < _T_SHARE and rr > _T_END:
        t_phase = np.clip((_T_END - phase) / _T_WIDTH, 0, 1)
        signal += draw(_T_HEIGHT, random) * np.sin(np.pi * t_phase)
    tops = np.arange(first + apex * width - rr, (length - 1) / RATE, rr)
    beats = np.rint(tops[tops >= 0] * RATE).astype(int)
    leads = random.choice([-1, 1]) * signal[None]
    return Strip(leads, beats, np.zeros(len(beats), bool), np.ones(length, bool))
