"""What the tests of the firmware share: builds, and the events that a device should give."""

import tempfile
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from beatline.core.base import filters, svm
from beatline.core.base.units import LEAD_OFF, MISSING, RATE
from beatline.core.features import scoring
from beatline.core.rhythm.hrv_measures import HrvResult
from beatline.core.schema import EPISODES, PRIORITIES, QUALITIES
from beatline.engine.models import AF, SVM, VF, BoundModel
from beatline.engine.plan import make_plan
from beatline_sim.emulator.board import Board
from beatline_sim.emulator.machines import missing_tools
from beatline_sim.firmware import state
from beatline_sim.firmware.build import build, translate
from beatline_sim.firmware.quantise import quantise, quantised
from beatline_sim.firmware.targets import PORTABLE, PROFILES, RULES
from beatline_sim.firmware.variant import Variant
from integer_hrv import assert_same_measures
from kernels import compiled

SAMPLE_US = 1_000_000 // RATE
# Samples, as measured.
LONGEST_DELAYS = {"peak": 20, "beat": 20, "episode": 22, "quality": 22, "hrv": 20, "intervals": 22}


def one_worker(profile):
    """A process keeps what it has built, so the tests that share a build run in one."""
    return pytest.mark.xdist_group(profile)


EACH_PROFILE = pytest.mark.parametrize(
    "profile", [pytest.param(name, marks=one_worker(name)) for name in PROFILES]
)


def need_tools(target):
    if missing := missing_tools(target):
        pytest.skip(f"{target} needs {' and '.join(missing)}: see docs/firmware.md")


@cache
def models():
    return quantised(make_plan())


def built(profile, target, fs=RATE):
    return _built(Variant(profile, fs), target)


@cache
def _built(variant, target):
    return build(_translated(variant), target)


@cache
def _translated(variant):
    return translate(variant, models())


def running(profile, target, fs=RATE):
    """A library on its own processor, or the source on this machine."""
    return _board(profile, target, fs, "host" if target == PORTABLE else target)


def running_source(profile, fs, machine="host", *options_and_compiler):
    return _board(profile, PORTABLE, fs, machine, *options_and_compiler)


@cache
def _board(profile, target, fs, machine, *how):
    need_tools(machine)
    folder = Path(tempfile.mkdtemp(dir=_boards_folder().name))
    return Board(built(profile, target, fs), machine, folder, *how)


@cache
def _boards_folder():
    return tempfile.TemporaryDirectory()


@compiled
def _score_rows(models, works, rows, classifies):
    model, work = models[0], works[0]
    labels = np.zeros(len(rows), np.int64)
    points = np.zeros((len(rows), len(model.machines)))
    for i in range(len(rows)):
        svm.take(model, work, rows[i])
        if classifies:
            labels[i] = scoring.ask_classifier(model, work)
        else:
            for machine in range(len(model.machines)):
                points[i, machine] = svm.points(model, work, machine)
    return labels, points


@dataclass(frozen=True)
class IntegerModel(BoundModel):
    """The integer SVM as plain Numba compiles it. `seen` gets ONNX Runtime's label and ours."""

    integers: np.ndarray
    seen: list

    def classify(self, features):
        labels = _score_rows(self.integers, np.zeros(1, svm.SvmWork.dtype), features, True)[0]
        self.seen.extend(zip(super().classify(features), labels, strict=True))
        return labels

    def points(self, features):
        return _score_rows(self.integers, np.zeros(1, svm.SvmWork.dtype), features, False)[1]


def plan_for(profile, limits=None):
    if profile == RULES:
        return make_plan(classifier=RULES)
    plan = make_plan(limits=limits)
    integer = {
        name: IntegerModel(bound.model, bound.columns, quantise(bound), [])
        for name, bound in plan.models.items()
        if name in (SVM, VF, AF)
    }
    return replace(plan, models=plan.models | integer)


def in_floats(samples):
    return np.where(samples == LEAD_OFF, np.inf, np.where(samples == MISSING, np.nan, samples))


def in_python(plan, samples, fs=RATE):
    """The events for a device's samples, as `on_device` gives them."""
    stream = plan.start(fs, "uV")
    if not plan.models:
        stream.beat_stage["core"]["lead"]["filters"]["narrowing"] = filters.TO_16_BITS
    stream.feed(in_floats(samples))
    return as_rows(stream.finish().events())


def as_rows(events):
    rows = []
    for event in events:
        if event.type == "beat":
            timing = _us(event.rr or 0), event.heart_rate, _us(event.qrs_width)
            details = event.label, *timing, event.paced
        elif event.type == "intervals":
            values = event.pr, event.qrs, event.qt, event.qtc
            details = *(_us(value or 0) for value in values), round(1000 * event.st), event.lead
        elif event.type == "hrv":
            details = (event,)
        else:
            details = tuple(event.to_dict().values())[3:]
        rows.append((event.type, _us(event.time), round(event.reported * RATE), *details))
    return rows


def on_device(outcome, fs=RATE):
    assert outcome.result == state.OK
    rows = []
    for sample, event in outcome.events.tolist():
        age, rr, mean_rr, width, kind, label, episode, starts, priority, signal = event[:-4]
        paced, interrupted, hrv, intervals = event[-4:]
        details = {
            state.PEAK: (),
            state.BEAT: (
                chr(label),
                rr,
                float(np.round(60e6 / mean_rr, 1)) if mean_rr else None,
                width,
                bool(paced),
            ),
            state.EPISODE: (
                list(EPISODES)[episode],
                "start" if starts else "interrupted" if interrupted else "end",
                PRIORITIES[priority],
            ),
            state.QUALITY: (QUALITIES[signal],),
            state.HRV: (dict(zip(HrvResult.dtype.names, hrv, strict=True)),),
            state.INTERVALS: intervals,
        }[kind]
        time = max(_us(sample / fs) - age, 0)
        rows.append((state.TYPES[kind - 1], time, round(sample * RATE / fs), *details))
    return rows


def assert_same_events(found, expected, longest_delays=LONGEST_DELAYS):
    """A device tells of some a few samples later, and rounds HRV. All else is equal."""
    for kind in state.TYPES:
        ours, theirs = ([row for row in rows if row[0] == kind] for rows in (found, expected))
        if kind == "hrv":
            assert [row[1] for row in ours] == [row[1] for row in theirs]
            for one, other in zip(ours, theirs, strict=True):
                assert_same_measures(one[3], other[3])
        else:
            assert [row[:2] + row[3:] for row in ours] == [row[:2] + row[3:] for row in theirs]
        delays = {one[2] - other[2] for one, other in zip(ours, theirs, strict=True)}
        assert delays <= set(range(longest_delays[kind] + 1)), (kind, sorted(delays))


def _us(seconds):
    return round(seconds * 1e6)
