"""Python to C: it keeps the meaning, or it is refused."""

import ctypes
import itertools
import subprocess

import numpy as np
import pytest

import awkward_kernels
from beatline import BeatlineError
from beatline_sim.emulator.board import STRICT
from beatline_sim.firmware.c.program import Program
from beatline_sim.firmware.c.values import Value
from beatline_sim.firmware.targets import HEADER, PORTABLE, RULES, SOURCE
from checked_integers import CheckedRecord
from libraries import built, need_tools

NUMBERS = -17, -8, -3, -1, 0, 1, 2, 3, 8, 21


def translated(name):
    program = Program({})
    program.structs.keep_whole(awkward_kernels.STATE)
    struct = program.structs.name(awkward_kernels.STATE, "state")
    arguments = Value("state", awkward_kernels.STATE, is_pointer=True), Value("a"), Value("b")
    called = program.signature(getattr(awkward_kernels, name), arguments).name
    head = f"int32_t run({struct} *state, int32_t a, int32_t b)"
    return program.text(f"{head};\n{head} {{ return {called}(state, a, b); }}")


def flattened(state):
    pairs = [(pair.low, pair.high) for pair in (state.pairs[0], state.pairs[1])]
    return state.count, [state.values[i] for i in range(4)], pairs


@pytest.mark.parametrize("name", ["divisions", "precedence", "logic", "swaps", "loops", "tuples"])
def test_c_gives_what_python_gives(tmp_path, name):
    need_tools("host")
    files = built(RULES, PORTABLE)
    (tmp_path / HEADER).write_bytes(files[HEADER])
    preamble = files[SOURCE].decode().partition("\nstruct ")[0]
    (tmp_path / SOURCE).write_text(preamble + translated(name))
    subprocess.run(["gcc", *STRICT, "-O2", "-shared", "-fPIC", SOURCE], cwd=tmp_path, check=True)
    run = ctypes.CDLL(str(tmp_path / "a.out")).run
    in_c, in_python = np.zeros(1, awkward_kernels.STATE), CheckedRecord(awkward_kernels.STATE)
    for a, b in itertools.product(NUMBERS, repeat=2):
        expected = getattr(awkward_kernels, name)(in_python, a, b)
        assert run(ctypes.c_void_p(in_c.ctypes.data), a, b) == expected
        assert flattened(in_c.view(np.recarray)[0]) == flattened(in_python)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("unordered", "needs a statement of its own"),
        ("repeated", "would be made twice"),
        ("floats", "`a / b` is not among"),
        ("too_large", "does not fit 32 bits"),
        ("outlives_its_loop", "i has no value here"),
        ("outlives_its_block", "row must be set to one tuple"),
    ],
)
def test_what_c_would_do_otherwise_is_refused(name, cause):
    with pytest.raises(BeatlineError, match=rf"awkward_kernels, line \d+: .*{cause}"):
        translated(name)
