"""The processors that the rig runs on: their compilers, and the boards that QEMU has for them."""

import shutil
from dataclasses import dataclass

from beatline_sim.firmware.targets import TARGETS


@dataclass(frozen=True)
class Machine:
    tools: str = ""  # the prefix of GCC's and binutils' commands
    flags: str = ""
    emulator: str = ""
    flash: int = 0  # addresses
    ram: int = 0
    platform: str = "bare_metal.c"


def _arm(cpu: str, board: str, flash: int = 0, ram: int = 0x2000_0000) -> Machine:
    return Machine(
        "arm-none-eabi-", f"-mcpu={cpu} -mthumb", f"qemu-system-arm -M {board}", flash, ram
    )


_SECURE = 0x1000_0000, 0x3800_0000  # where a Cortex-M33 starts
# A core that QEMU lacks runs on one that has all its instructions.
MACHINES = {
    "cortex-m0": _arm("cortex-m0", "microbit"),
    "cortex-m0plus": _arm("cortex-m0plus", "microbit"),
    "cortex-m3": _arm("cortex-m3", "mps2-an385"),
    "cortex-m4": _arm("cortex-m4", "mps2-an386"),
    "cortex-m7": _arm("cortex-m7", "mps2-an500"),
    "cortex-m23": _arm("cortex-m23", "mps2-an505", *_SECURE),
    "cortex-m33": _arm("cortex-m33", "mps2-an505", *_SECURE),
    "rv32imc": Machine(
        "riscv64-unknown-elf-",
        TARGETS["rv32imc"].gcc_flags,
        "qemu-system-riscv32 -M virt -bios none",
        0x8000_0000,
        0x8010_0000,
    ),
    "xtensa-lx106": Machine(
        "xtensa-lx106-elf-",
        "-mlongcalls -mtext-section-literals",
        "qemu-system-xtensa -M sim -cpu lx106",
        0x5000_0000,
        0x3FFC_0000,
        "xtensa.c",
    ),
    "host": Machine(platform="hosted.c"),
}


def missing_tools(name: str) -> list[str]:
    machine = MACHINES[name]
    needed = f"{machine.tools}gcc", *machine.emulator.split()[:1]
    return [tool for tool in needed if not shutil.which(tool)]
