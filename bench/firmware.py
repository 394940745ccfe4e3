"""Flash, memory and instructions of the firmware on emulated boards, and its accuracy by rate."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from beatline.cli.console import notify
from beatline.core.base.units import RATE
from beatline.engine.plan import make_plan
from beatline.engine.resampling import Resampler
from beatline.evaluation.beats import Confusion
from beatline.evaluation.parallel import on_every_core
from beatline.evaluation.records import read_recording
from beatline.evaluation.tables import Cell, Table
from beatline_sim.benchmark import own_rate, recordings
from beatline_sim.emulator.board import Board
from beatline_sim.emulator.machines import missing_tools
from beatline_sim.firmware.build import build, translate
from beatline_sim.firmware.quantise import quantised
from beatline_sim.firmware.targets import PORTABLE, PROFILES, TARGETS
from beatline_sim.firmware.variant import Variant

_Samples = list[NDArray[np.int32]]
_M4 = "cortex-m4"
_OWN_RATES = 125, 512  # Hz, one on each side of the core's
_NOISE_SAMPLES = 120_000
_NOISE_SIZES = 100, 1000, 10_000  # microvolts rms


def measure(loaded: list[recordings.Recording]) -> Table:
    random, fibrillating = np.random.default_rng(0), recordings.load(["cudb"])
    noise = [random.normal(0, size, _NOISE_SAMPLES).astype(np.int32) for size in _NOISE_SIZES]
    rows = []
    for variant, form, target, files in _builds():
        if missing := missing_tools(target):
            notify(f"{target} is left out, as it needs {' and '.join(missing)}")
            continue
        inputs = {"records": _at(loaded, variant.fs), "cudb": _at(fibrillating, variant.fs)}
        row: dict[str, Cell] = {"profile": variant.profile, "form": form, "target": target}
        with tempfile.TemporaryDirectory() as folder:
            costs = _costs(Board(files, target, Path(folder)), inputs | {"noise": noise})
        rows.append(row | {"Hz": variant.rate_text} | costs)
    return Table("Firmware under QEMU: bytes, and instructions a sample", rows)


def measure_rates(names: list[str]) -> Table:
    """The C source on this machine, against `analyze` on the same samples."""
    models, rows = quantised(make_plan()), []
    sources = [read_recording(name, None, notify) for name in names]
    for variant in (Variant(name, fs) for name in PROFILES for fs in own_rate.USUAL_RATES):
        row: dict[str, Cell] = {"profile": variant.profile, "Hz": variant.rate_text}
        with tempfile.TemporaryDirectory() as folder:
            board = Board(build(translate(variant, models), PORTABLE), "host", Path(folder), "-O2")
            device = host = Confusion()
            for source in sources:
                samples = own_rate.sampled_at(source, variant.fs)
                device += own_rate.on_device(source, board.run(samples), variant.fs)
                host += own_rate.on_host(source, samples, variant.fs, variant.profile)
        for side, found in ("C", device), ("host", host):
            for kind, counts in ("QRS", found.qrs), ("V", found.ventricular):
                row[f"{side} {kind} Se"] = counts.sensitivity
                row[f"{side} {kind} +P"] = counts.predictivity
        rows.append(row)
    return Table("Firmware at a device's own rate", rows)


def _builds() -> Iterator[tuple[Variant, str, str, dict[str, bytes]]]:
    models = quantised(make_plan())
    for profile in PROFILES:
        variant = Variant(profile)
        code = translate(variant, models)
        for target in (name for name, target in TARGETS.items() if target.is_bare_metal):
            yield variant, "library", target, build(code, target)
        for variant in (Variant(profile, fs) for fs in (RATE, *_OWN_RATES)):
            yield variant, "source", _M4, build(translate(variant, models), PORTABLE)


def _at(loaded: list[recordings.Recording], fs: float) -> _Samples:
    return [
        own_rate.in_microvolts(Resampler(RATE, round(fs)).process(each.signal)) for each in loaded
    ]


def _costs(board: Board, inputs: dict[str, _Samples]) -> dict[str, Cell]:
    means: dict[str, Cell] = {}
    outcomes = []
    for name, signals in inputs.items():
        runs = list(on_every_core(lambda samples: board.run(samples, count=True), signals))
        means[name] = round(sum(run.instructions for run in runs) / sum(map(len, signals)))
        outcomes += runs
    return {
        "flash": board.flash_bytes(),
        "state": outcomes[0].state_bytes,
        "stack": max(outcome.stack_bytes for outcome in outcomes),
        **means,
        "worst": round(max(outcome.worst_instructions for outcome in outcomes)),
    }
