"""What the tests of the packages share: their folder, and a mock Arduino with a patient."""

import subprocess
from functools import cache

import numpy as np

from beatline_sim.firmware.packages import package_files
from beatline_sim.firmware.targets import PORTABLE
from beatline_sim.firmware.variant import Variant
from libraries import built
from support import PATIENCE, ROOT

MOCK = ROOT / "tests/sim/mock_arduino"
EXAMPLE = "examples/AD8232/AD8232.ino"
ECG_RATE = 4000  # Hz, of the mock's analog signal


@cache
def files(profile, rate):
    return built(profile, PORTABLE, rate) | package_files(Variant(profile, rate))


def write_files(folder, contents):
    for name, content in contents.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def call(*command, **options):
    done = subprocess.run(
        list(map(str, command)),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=2 * PATIENCE,
        **options,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def run_board(folder, millivolts, *command):
    """The whole lines on the serial monitor, and the times and values of the pushes.

    The first half of the samples with a lead off raise LO+, and the rest LO-.
    """
    output = np.rint(1650 + 1100 * millivolts).clip(0, 3300)
    plus, minus = np.array_split(np.flatnonzero(np.isinf(millivolts)), 2)
    output[plus], output[minus] = -1, -2
    output.astype("<i2").tofile(folder / "ecg")
    lines = call(*command, cwd=folder).split("\n")[:-1]
    microseconds, values = np.fromfile(folder / "pushes", "<i4").reshape(-1, 2).T
    return lines, microseconds / 1e6, values
