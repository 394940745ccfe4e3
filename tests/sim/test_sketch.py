"""The Arduino sketch, compiled against a made-up board whose calls take uneven time."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

SKETCH = Path(__file__).parents[2] / "firmware_sim/arduino/beatline_ecg/beatline_ecg.ino"
BOARD = """
#include <cstdint>
#include <iostream>
const int A0 = 14, INPUT = 0;
const uint64_t START = (1ULL << 32) - 2000000;
uint64_t now = START;
uint32_t micros() { return now += 4 + now % 9; }
void pinMode(int, int) {}
int digitalRead(int) { return (now - START) / 1000000 == 5; }
int analogRead(int) { now += 112; return now - START; }
struct {
  void begin(uint32_t) {}
  template <class T> void println(T value) {
    std::cout << value << "\\n";
    now += (now - START) / 5000 == 1400 ? 23000 : now % 900;
  }
} Serial;
#include "beatline_ecg.ino"
int main() { for (setup(); now - START < 9999000;) loop(); }
"""


def test_the_sketch_keeps_200_hz_through_a_wrap_a_lead_off_and_a_stall(tmp_path):
    if not shutil.which("g++"):
        pytest.skip("needs g++")
    command = [
        "g++",
        "-Wall",
        "-Werror",
        "-x",
        "c++",
        "-I",
        SKETCH.parent,
        "-o",
        tmp_path / "a",
        "-",
    ]
    subprocess.run(command, input=BOARD, text=True, check=True)
    lines = np.array(subprocess.check_output(tmp_path / "a", text=True).split())
    assert (len(lines), sum(lines == "!"), sum(lines == "nan")) == (2000, 200, 3)
    read = np.flatnonzero(np.char.isdigit(lines))
    lateness = lines[read].astype(int) - 5000 * read
    assert 0 <= lateness.min() <= np.percentile(lateness, 99.9) < 200
