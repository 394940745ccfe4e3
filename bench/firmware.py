"""Flash, memory and instructions of the C library, on emulated boards."""

import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from beatline.cli.console import notify
from beatline.core.base.units import MISSING, UNITS_PER_MV
from beatline.engine.plan import make_plan
from beatline.evaluation.parallel import on_every_core
from beatline.evaluation.tables import Cell, Table
from beatline_sim.benchmark import recordings
from beatline_sim.emulator.board import Board
from beatline_sim.emulator.machines import missing_tools
from beatline_sim.firmware.build import build
from beatline_sim.firmware.intermediate import lower, quantised
from beatline_sim.firmware.targets import PROFILES, TARGETS

_Samples = list[NDArray[np.int32]]
_NOISE_SAMPLES = 120_000
_NOISE_SIZES = 100, 1000, 10_000  # microvolts rms


def measure(loaded: list[recordings.Recording]) -> Table:
    random = np.random.default_rng(0)
    inputs = {
        "records": _microvolts(loaded),
        "cudb": _microvolts(recordings.load(["cudb"])),
        "noise": [random.normal(0, size, _NOISE_SAMPLES).astype(np.int32) for size in _NOISE_SIZES],
    }
    models, rows = quantised(make_plan()), []
    for profile in PROFILES:
        code = lower(profile, models)
        for target in (name for name, target in TARGETS.items() if target.triple):
            if missing := missing_tools(target):
                notify(f"{target} is left out, as it needs {' and '.join(missing)}")
                continue
            with tempfile.TemporaryDirectory() as folder:
                board = Board(build(code, profile, target), target, Path(folder))
                rows.append({"profile": profile, "target": target} | _costs(board, inputs))
    return Table("Firmware under QEMU: bytes, and instructions a sample", rows)


def _microvolts(loaded: list[recordings.Recording]) -> _Samples:
    return [_whole(recording.signal * UNITS_PER_MV) for recording in loaded]


def _whole(signal: NDArray[np.float64]) -> NDArray[np.int32]:
    return np.where(np.isfinite(signal), np.rint(signal), MISSING).astype(np.int32)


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
