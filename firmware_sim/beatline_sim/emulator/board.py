"""Link a library with `rig.c`, and run that under QEMU."""

import subprocess
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from beatline.core.base.kernel import record
from beatline.errors import BeatlineError
from beatline_sim.firmware import state
from beatline_sim.firmware.targets import EXPORTS, LIBRARY, OBJECT, SOURCE

from .machines import MACHINES

STRICT = (
    "-std=c99", "-pedantic", "-Werror", "-Wall", "-Wextra", "-Wshadow", "-Wconversion",
    "-Wno-sign-conversion", "-Wcast-qual", "-Wmissing-prototypes", "-Wundef",
)  # fmt: skip

_SOURCES = Path(__file__).parent
_SPIN_TURNS = 500_000
# An instruction then lasts 128 ns of virtual time, which is over two ticks of each board's timer.
_COUNTING = "-icount", "shift=7"
_PATIENCE = 600  # seconds; only a hang takes this long

FOUND = record(sample=np.int32, event=state.EVENT)
_SUMMARY = record(
    ticks=np.uint64,
    **dict.fromkeys(["worst", "idle", "spin", "stack", "state"], np.uint32),
    result=np.int32,
)


@dataclass(frozen=True)
class Outcome:
    events: NDArray[np.void]  # FOUND: each with the number of the sample that brought it out
    result: int  # the first refusal, or OK
    state_bytes: int
    stack_bytes: int  # the most that was used
    instructions: float  # of every push and the reads after it, if they were counted
    worst_instructions: float  # for one sample


class Board:
    """`files` are those of a build. They are put in `folder`, with what is made of them.

    `machine` is one of MACHINES. `options` are for compiling C source, and for linking.
    """

    def __init__(
        self,
        files: Mapping[str, bytes],
        machine: str,
        folder: Path,
        options: str = "-Os",
        compiler: str = "gcc",
    ) -> None:
        self.folder, self._machine, self._compiler = folder, MACHINES[machine], compiler
        self._flags = f"{self._machine.flags} {options}".split()
        self._flags += ["-ffreestanding"] * bool(self._machine.emulator)
        for name, content in files.items():
            (folder / name).write_bytes(content)
        if SOURCE in files:
            self.tool(compiler, *self._flags, *STRICT, "-c", SOURCE)
            self.tool("ar", "rc", LIBRARY, OBJECT)
        rig = _SOURCES / "rig.c", _SOURCES / self._machine.platform
        self._link("rig", "-O2", "-Wall", "-Wextra", "-Werror", "-I.", *rig)

    def flash_bytes(self) -> int:
        """Of the library with the compiler's helpers that it needs, linked by itself."""
        self._link("alone", *(f"-Wl,--undefined={name}" for name in EXPORTS))
        sizes = self.tool("size", "alone").splitlines()[1].split()
        return int(sizes[0]) + int(sizes[1])

    def tool(self, name: str, *arguments: object) -> str:
        return _run([self._machine.tools + name, *arguments], self.folder)

    def run(self, samples: NDArray[np.int32], count: bool = False, **settings: int) -> Outcome:
        chosen = [settings.pop(setting.name, setting.default) for setting in state.SETTINGS]
        chosen.append(settings.pop("asystole_from_start", False))
        assert not settings
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            np.concatenate([[*chosen, count, _SPIN_TURNS], samples]).astype("<i4").tofile(
                folder / "input"
            )
            _run(self._command(count), folder)
            output = (folder / "output").read_bytes()
        summary = np.frombuffer(output[-_SUMMARY.itemsize :], _SUMMARY)[0]
        ticks, worst, idle, spin, stack, size, result = summary.item()
        per_tick = 2 * _SPIN_TURNS / spin if count else 0
        return Outcome(
            np.frombuffer(output[: -_SUMMARY.itemsize], FOUND),
            result,
            size,
            stack,
            (ticks - idle * len(samples)) * per_tick,
            (worst - idle) * per_tick,
        )

    def _link(self, output: str, *arguments: object) -> None:
        machine, before, after = self._machine, list[object](), []
        if machine.emulator:  # with no C library, so the link shows that none is needed
            places = f"-Wl,--defsym=FLASH={machine.flash},--defsym=RAM={machine.ram}"
            before, after = (
                ["-nostdlib", places, "-T", _SOURCES / "rig.ld"],
                ["-lgcc"],
            )
        before += [*self._flags, "-Wl,--fatal-warnings"]
        self.tool(self._compiler, *before, *arguments, LIBRARY, *after, "-o", output)

    def _command(self, count: bool) -> list[object]:
        program = self.folder.resolve() / "rig"
        if not self._machine.emulator:
            return [program]
        quiet = "-display none -monitor none -serial none -nic none -semihosting"
        options = f"{self._machine.emulator} {quiet}".split()
        return [*options, *(_COUNTING if count else ()), "-kernel", program]


def _run(command: list[object], folder: Path) -> str:
    done = subprocess.run(
        [str(word) for word in command],
        cwd=folder,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=_PATIENCE,
    )
    if done.returncode:
        raise BeatlineError(f"{command[0]} ended with status {done.returncode}: {done.stderr}")
    return done.stdout
