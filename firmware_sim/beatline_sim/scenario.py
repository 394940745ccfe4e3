"""The synthetic patient on a bad day: one rhythm after another, by a script."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beatline.core.schema import LEAD_OFF
from beatline.engine.settings import check_choice
from beatline.errors import BeatlineError

from .patient import Heartbeat, Recording, Wave, baseline, draw, rhythm, waves

# The scenes, each with its usual rate. `smooth_vt` leaves no baseline, as a patient simulator's.
RATES = {
    "sinus": 72, "pvcs": 72, "af": 100, "vt": 160, "smooth_vt": 160, "vf": 300, "asystole": 72,
    "lead_off": 72, "flutter": 75, "av_block": 75, "complete_block": 40, "ventricular_rhythm": 65,
    "st_change": 72,
}  # fmt: skip
_SECONDS, _PER_MINUTE = (1, 3600), (15, 600)  # that a user's scene may have


class Scene(NamedTuple):
    name: str  # one of RATES
    seconds: float
    rate: float = 72  # beats a minute, or waves in VF


SCRIPT = (
    Scene("sinus", 20),
    Scene("pvcs", 30),
    Scene("af", 45, 100),
    Scene("vt", 15, 160),
    Scene("vf", 20, 300),
    Scene("asystole", 15),
    Scene("lead_off", 10),
    Scene("sinus", 15),
)

_PVC_PATTERN = "NNNVNNNNVNVNVNVNVNNNNNNNNVVNNNNN"  # a single one, bigeminy and a couplet
# Each one's beats, and one standard deviation of their intervals' logarithm.
_WITHOUT_SINUS = {
    "af": ("N", 0.22),
    "flutter": ("N", 0.0),
    "complete_block": ("N", 0.005),
    "vt": ("V", 0.01),
    "ventricular_rhythm": ("V", 0.01),
}
_FIRST_BEAT = 0.2  # seconds into a scene
_F_WAVES = 0.04, 6.0  # mV and Hz
_FLUTTER_WAVES, _FLUTTER_RATE = 0.12, 300  # mV, and about so many a minute
_T_IN_FLUTTER = 0.08  # mV; in lead II the flutter waves all but hide it
_CONDUCTED = 2  # beats from one blocked P wave to the next
_ATRIAL_RATE = 87  # a minute, in a complete block
_ST_SHIFT = Wave(0.10, 0.2, 0.035), Wave(0.17, 0.2, 0.04)
_VF_HEIGHT = 0.5  # mV
_WAXING, _WAVERING = 0.35, 0.12  # of a fibrillation's height and of its rate
_DRIFT = 0.4  # seconds in which they change
_SMOOTH_VT = (0.6, 0.0), (0.22, 1.0), (0.07, 2.5)  # each harmonic's mV, and its phase in radians


def parse(text: str) -> list[Scene]:
    """From NAME:SECONDS[:RATE], with commas between the scenes."""
    return [_parse_scene(part.strip()) for part in text.split(",")]


def _parse_scene(text: str) -> Scene:
    name, *numbers = text.split(":")
    name = check_choice("a scene", name, RATES)
    try:
        seconds, *rate = map(float, numbers)
        scene = Scene(name, seconds, *(rate or [RATES[name]]))
    except (ValueError, TypeError):
        raise BeatlineError(f"a scene is NAME:SECONDS or NAME:SECONDS:RATE, not {text!r}") from None
    if not (
        _SECONDS[0] <= scene.seconds <= _SECONDS[1]
        and _PER_MINUTE[0] <= scene.rate <= _PER_MINUTE[1]
    ):
        raise BeatlineError(
            f"a scene lasts {_SECONDS[0]} to {_SECONDS[1]} s at a rate of {_PER_MINUTE[0]} to "
            f"{_PER_MINUTE[1]} a minute, and {text!r} does not"
        )
    return scene


def starts(script: Sequence[Scene] = SCRIPT) -> list[float]:
    return [0, *accumulate(scene.seconds for scene in script[:-1])]


def perform(script: Sequence[Scene] = SCRIPT, fs: float = 200, seed: int = 0) -> Recording:
    random = np.random.default_rng(seed)
    signal, beats = baseline(sum(scene.seconds for scene in script), fs, random), []
    for scene, start in zip(script, starts(script), strict=True):
        span = signal[round(start * fs) : round((start + scene.seconds) * fs)]
        if scene.name == "lead_off":
            span[:] = LEAD_OFF
        elif scene.name in ("af", "vf"):
            height, hertz = _F_WAVES if scene.name == "af" else (_VF_HEIGHT, scene.rate / 60)
            span += height * _fibrillation(len(span), fs, hertz, random)
        elif scene.name == "smooth_vt":
            phase = 2 * np.pi * scene.rate / 60 * np.arange(len(span)) / fs
            for order, (height, shift) in enumerate(_SMOOTH_VT, 1):
                span += height * np.sin(order * phase + shift)
        elif scene.name == "flutter":
            hertz = max(round(_FLUTTER_RATE / scene.rate), 1) * scene.rate / 60
            phase = 2 * np.pi * hertz * np.arange(len(span)) / fs
            span += _FLUTTER_WAVES * (np.sin(phase) + np.sin(2 * phase) / 3)
        elif scene.name == "complete_block":
            for time in np.arange(_FIRST_BEAT, scene.seconds, 60 / _ATRIAL_RATE):
                draw(signal, fs, start + time, waves("N", 1)[:1])
        for index, beat in enumerate(_beats(scene, random)):
            shape = _shape(scene, beat.label, index)
            draw(signal, fs, start + beat.time, shape)
            if len(shape) > 1:
                beats.append(beat._replace(time=start + beat.time))
    return Recording(signal, fs, beats)


def _shape(scene: Scene, label: str, index: int) -> tuple[Wave, ...]:
    shape = waves(label, 60 / scene.rate)
    if scene.name == "flutter":
        return waves(label, 60 / scene.rate, _T_IN_FLUTTER)[1:]
    if scene.name in ("af", "complete_block"):
        return shape[1:]
    if scene.name == "av_block" and index % (_CONDUCTED + 1) == _CONDUCTED:
        return shape[:1]
    return shape + _ST_SHIFT * (scene.name == "st_change")


def _beats(scene: Scene, random: np.random.Generator) -> list[Heartbeat]:
    interval = 60 / scene.rate
    if scene.name in ("sinus", "pvcs", "av_block", "st_change"):
        return rhythm(scene.seconds, interval, _PVC_PATTERN if scene.name == "pvcs" else "N")
    if scene.name not in _WITHOUT_SINUS:
        return []
    label, scatter = _WITHOUT_SINUS[scene.name]
    intervals = interval * random.lognormal(0, scatter, 2 * round(scene.seconds / interval))
    times = _FIRST_BEAT + np.cumsum(intervals) - intervals[0]
    return [Heartbeat(time, label) for time in times[times < scene.seconds - _FIRST_BEAT].tolist()]


def _fibrillation(
    length: int, fs: float, hertz: float, random: np.random.Generator
) -> NDArray[np.float64]:
    """A wave whose height and rate both wander."""
    knots = np.arange(0, length + _DRIFT * fs, _DRIFT * fs)
    size, pace = (
        np.interp(np.arange(length), knots, random.lognormal(0, spread, len(knots)))
        for spread in (_WAXING, _WAVERING)
    )
    return np.asarray(size * np.sin(2 * np.pi * hertz * np.cumsum(pace) / fs))
