"""Random scripts of rhythms that the databases hold too few patients with."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

# Ranges are drawn from evenly in the logarithm. Intervals are in seconds.
_SHORTEST_RR, _LONGEST_RR = 0.3, 3.0
_SINUS_RR = 0.55, 1.8
_SINUS_BEATS = 15, 90  # between two episodes
_EPISODE_BEATS = 30, 300
_BREATH = 3.0, 7.0  # seconds
_SINUS_ARRHYTHMIA = 0.008, 0.09  # of the interval, with each breath
_DEEP_ARRHYTHMIA, _ANY_BREATH = (0.08, 0.26), (2.4, 10.0)  # as in children, and in slow breathing
_YOUNG_RR, _METRONOME_RR = (0.48, 1.1), (0.36, 1.3)
_JITTER = 0.004, 0.03  # of any regular interval
_EXERTION_BEATS = 20, 150
_EXERTION = 0.45, 0.9  # of the interval at rest
_ATRIAL_COUPLING = 0.35, 0.82  # of the sinus interval
_RECOVERY = 1.0, 1.5  # the sinus node's first interval after a run, of its usual one
_ECTOPIC_P = -1.2, 0.7  # times the sinus P wave; drawn evenly
_ECTOPIC_SHARE = 0.25, 3.0  # of the sinus beats that one follows; from 1 on it is bigeminy
_SINGLE_COUPLING = 0.5, 0.88  # of the sinus interval; drawn evenly
_COUPLING_SPREAD = 0.01, 0.15
_PAROXYSMS, _PAROXYSM_RR, _T_GAIN = (1, 3), (0.3, 0.55), (0.5, 2.5)
_PAROXYSM_P = -1.5, 2.0  # times the sinus P wave; drawn evenly
_BURST_BEATS = 1, 10
_FIBRILLATION_RR = 0.42, 1.1
_FIBRILLATION_SPREAD = 0.12, 0.3
_PVC_SHARE = 0.02  # of the beats in fibrillation
_VENTRICULAR_RR = 0.32, 0.75
_VENTRICULAR_BEATS = 4, 40
_WIDENING = 1.25, 1.8
_BLOCKED_SHARE = 0.05, 1.5  # of the beats; from 1 on it is a steady 2:1 block
_SLOWEST_ATRIA, _PR_GROWTH, _CONDUCTED = 1.0, (0.03, 0.12), (1, 5)  # in a Wenckebach block
_ESCAPE_RR = 0.75, 2.0
_FLUTTER_CYCLE = 0.18, 0.27
_CONDUCTIONS = (2,), (2,), (3,), (4,), (2, 3), (2, 4), (2, 2, 3), (2, 3, 4), (3, 4, 5)
_FIXED_DELAY, _VARYING_DELAY = (0.0002, 0.006), (0.005, 0.04)  # the spread of the time to conduct


class Cue(NamedTuple):
    rr: float
    label: str
    p_gain: float = 1.0
    widening: float = 1.0  # of the QRS, by a bundle branch block
    t_gain: float = 1.0
    rhythm: str = "N"  # by WFDB's name
    blocked: tuple[float, ...] = ()  # seconds before it, at which P waves would have given beats
    cycle: float = 0.0  # of a flutter


@dataclass
class _Heart:
    random: np.random.Generator
    rr: float = 1.0

    def draw(self, limits: tuple[float, float]) -> float:
        return float(np.exp(self.random.uniform(*np.log(limits))))

    def count(self, limits: tuple[int, int]) -> range:
        return range(round(self.draw(limits)))

    def around(self, rr: float, spread: float) -> float:
        return float(rr * self.random.lognormal(0, spread))


Episode: TypeAlias = Callable[[_Heart], Iterator[Cue]]


def script(seconds: float, random: np.random.Generator, episodes: Sequence[Episode]) -> list[Cue]:
    heart = _Heart(random)
    heart.rr = heart.draw(_SINUS_RR)
    cues: list[Cue] = []
    while sum(cue.rr for cue in cues) < seconds:
        cues += episodes[int(random.integers(len(episodes)))](heart)
        cues += _sinus(heart, heart.count(_SINUS_BEATS))
    return [cue._replace(rr=min(max(cue.rr, _SHORTEST_RR), _LONGEST_RR)) for cue in cues]


def _sinus(heart: _Heart, beats: range) -> Iterator[Cue]:
    breath, depth, jitter = map(heart.draw, (_BREATH, _SINUS_ARRHYTHMIA, _JITTER))
    for beat in beats:
        swing = depth * np.sin(2 * np.pi * beat * heart.rr / breath)
        yield Cue(heart.around(heart.rr * (1 + swing), jitter), "N")


def _metronome(heart: _Heart) -> Iterator[Cue]:
    """As from an atrial pacemaker, or a patient simulator."""
    rr, jitter = heart.draw(_METRONOME_RR), heart.draw(_FIXED_DELAY)
    return (Cue(heart.around(rr, jitter), "N") for _ in heart.count(_EPISODE_BEATS))


def _deep_breathing(heart: _Heart) -> Iterator[Cue]:
    """The rate climbs on the way in, and drops more sharply on the way out."""
    breath, depth, jitter = map(heart.draw, (_ANY_BREATH, _DEEP_ARRHYTHMIA, _JITTER))
    rr, phase, skew = heart.draw(_YOUNG_RR), 0.0, heart.random.uniform(0, 0.5)
    heart.rr = rr
    for _ in heart.count(_EPISODE_BEATS):
        swing = depth * heart.around(np.sin(phase + skew * np.sin(phase)), 0.2)
        yield Cue(heart.around(rr * np.exp(swing), jitter), "N")
        phase += 2 * np.pi * rr * np.exp(swing) / heart.around(breath, 0.15)


def _exertion(heart: _Heart) -> Iterator[Cue]:
    beats, peak = heart.count(_EXERTION_BEATS), heart.draw(_EXERTION)
    for beat, cue in zip(beats, _sinus(heart, beats), strict=True):
        yield cue._replace(rr=cue.rr * peak ** np.sin(np.pi * beat / len(beats)))


def _block(heart: _Heart, has_p: bool = False) -> Iterator[Cue]:
    """On the way out of the sinus node, or else in the AV node, which leaves the P wave."""
    share = heart.draw(_BLOCKED_SHARE)
    for cue in _sinus(heart, heart.count(_SINUS_BEATS)):
        is_blocked = heart.random.random() < share
        yield cue._replace(rr=2 * cue.rr, blocked=(cue.rr,) * has_p) if is_blocked else cue


def _wenckebach(heart: _Heart) -> Iterator[Cue]:
    """The PR interval grows by ever less, until a P wave is blocked."""
    rr, growth, delay = min(heart.rr, _SLOWEST_ATRIA), heart.draw(_PR_GROWTH), 0.0
    for _ in heart.count(_BURST_BEATS):
        yield Cue(heart.around(2 * rr - delay, 0.01), "N", blocked=(rr,))
        delay = 0.0
        for beat in heart.count(_CONDUCTED):
            step = growth / (beat + 1)
            delay += step
            yield Cue(heart.around(rr + step, 0.01), "N", 0.0, blocked=(delay,))


def _escape(heart: _Heart, label: str = "N") -> Iterator[Cue]:
    """The ventricles keep a time of their own, and the P waves march through."""
    rr, jitter, ahead = heart.draw(_ESCAPE_RR), heart.draw(_FIXED_DELAY), 0.0
    for _ in heart.count(_VENTRICULAR_BEATS):
        blocked, ahead = [], ahead + rr
        while ahead > heart.rr:
            ahead -= heart.around(heart.rr, 0.02)
            blocked.append(ahead)
        yield Cue(heart.around(rr, jitter), label, 0.0, blocked=tuple(blocked))


def _bundle_branch_block(heart: _Heart) -> Iterator[Cue]:
    widening = heart.draw(_WIDENING)
    for cue in _sinus(heart, heart.count(_SINUS_BEATS)):
        yield cue._replace(widening=widening)


def _atrial_focus(heart: _Heart) -> Callable[[range], Iterator[Cue]]:
    rr, jitter = heart.rr * heart.draw(_ATRIAL_COUPLING), heart.draw(_JITTER)
    p_gain = heart.random.uniform(*_ECTOPIC_P)

    def run(beats: range) -> Iterator[Cue]:
        yield from (Cue(heart.around(rr, jitter), "S", p_gain) for _ in beats)
        yield Cue(heart.rr * heart.draw(_RECOVERY), "N")

    return run


def _atrial_tachycardia(heart: _Heart) -> Iterator[Cue]:
    return _atrial_focus(heart)(heart.count(_EPISODE_BEATS))


def _paroxysms(heart: _Heart) -> Iterator[Cue]:
    """So fast, the P wave rides on a changed T wave, and the beats get a shape of their own."""
    for _ in heart.count(_PAROXYSMS):
        rr, t_gain = (
            min(heart.draw(_PAROXYSM_RR), heart.rr * _ATRIAL_COUPLING[1]),
            heart.draw(_T_GAIN),
        )
        p_gain, jitter = heart.random.uniform(*_PAROXYSM_P), heart.draw(_JITTER)
        for _ in heart.count(_VENTRICULAR_BEATS):
            yield Cue(heart.around(rr, jitter), "S", p_gain, t_gain=t_gain)
        yield Cue(heart.rr * heart.draw(_RECOVERY), "N")
        yield from _sinus(heart, heart.count(_SINUS_BEATS))


def _atrial_bursts(heart: _Heart) -> Iterator[Cue]:
    """Short runs, again and again, so that ectopic beats outnumber the sinus ones."""
    run = _atrial_focus(heart)
    for _ in heart.count(_SINUS_BEATS):
        yield from run(heart.count(_BURST_BEATS))
        yield from _sinus(heart, range(heart.random.poisson(0.5)))


def _atrial_ectopy(heart: _Heart) -> Iterator[Cue]:
    share, coupling = heart.draw(_ECTOPIC_SHARE), heart.random.uniform(*_SINGLE_COUPLING)
    p_gain, spread = heart.random.uniform(*_ECTOPIC_P), heart.draw(_COUPLING_SPREAD)
    recovery = 1 + heart.random.random() ** 2 * (1 - coupling)  # mostly a reset, not a full pause
    for cue in _sinus(heart, heart.count(_SINUS_BEATS)):
        if heart.random.random() < share:
            early = cue.rr * min(heart.around(coupling, spread), _SINGLE_COUPLING[1])
            yield Cue(early, "S", p_gain)
            yield cue._replace(rr=cue.rr * recovery)
        else:
            yield cue


def _fibrillation(heart: _Heart) -> Iterator[Cue]:
    rr, spread = heart.draw(_FIBRILLATION_RR), heart.draw(_FIBRILLATION_SPREAD)
    for _ in range(2 * len(heart.count(_EPISODE_BEATS))):
        if heart.random.random() < _PVC_SHARE:
            yield Cue(min(heart.draw(_VENTRICULAR_RR), rr), "V", 0.0, rhythm="AFIB")
        yield Cue(heart.around(rr, spread), "N", 0.0, rhythm="AFIB")


def _flutter(heart: _Heart) -> Iterator[Cue]:
    cycle, ratios = (
        heart.draw(_FLUTTER_CYCLE),
        _CONDUCTIONS[heart.random.integers(len(_CONDUCTIONS))],
    )
    spread, delay = heart.draw(_VARYING_DELAY if len(ratios) > 1 else _FIXED_DELAY), 0.0
    for _ in heart.count(_EPISODE_BEATS):
        before, delay = delay, heart.random.normal(0, spread)
        rr = cycle * heart.random.choice(ratios) + delay - before
        yield Cue(rr, "N", 0.0, rhythm="AFL", cycle=cycle)


def _ventricular_runs(heart: _Heart) -> Iterator[Cue]:
    yield from _sinus(heart, heart.count(_SINUS_BEATS))
    rr, jitter = min(heart.draw(_VENTRICULAR_RR), heart.rr), heart.draw(_JITTER)
    yield from (Cue(heart.around(rr, jitter), "V") for _ in heart.count(_VENTRICULAR_BEATS))
    yield Cue(heart.rr * heart.draw(_RECOVERY), "N")


# One that is listed twice comes twice as often. Those with V beats need a patient who has them.
HARMLESS: tuple[Episode, ...] = (
    _exertion,
    _exertion,
    _block,
    _bundle_branch_block,
    _atrial_tachycardia,
    _paroxysms,
    _paroxysms,
    _atrial_bursts,
    _atrial_bursts,
    _atrial_ectopy,
    _atrial_ectopy,
    _fibrillation,
    _ventricular_runs,
    _ventricular_runs,
)
_AV_BLOCKS: tuple[Episode, ...] = partial(_block, has_p=True), _wenckebach
_VENTRICULAR_ESCAPE = partial(_escape, label="V")
NEED_PVCS = _ventricular_runs, _VENTRICULAR_ESCAPE
FOR_BEATS: tuple[Episode, ...] = (
    *HARMLESS,
    *(_deep_breathing,) * 2,
    *_AV_BLOCKS,
    _VENTRICULAR_ESCAPE,
)
# What AF and flutter have to be told from, and those two.
FOR_AF: tuple[Episode, ...] = (
    *(_flutter, _deep_breathing) * 3,
    *(_fibrillation, _metronome) * 2,
    *_AV_BLOCKS,
    _exertion,
    _escape,
    _atrial_tachycardia,
    _atrial_bursts,
    _atrial_ectopy,
)
