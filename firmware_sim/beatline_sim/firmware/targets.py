"""The processors and the profiles that a library can be built for."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Target:
    """In LLVM's names. Without a triple it is this machine."""

    triple: str = ""
    cpu: str = ""
    features: str = ""
    abi: str = ""
    compiler_flags: str = ""  # what GCC needs, for a program that links with the library


TARGETS = {
    "cortex-m0plus": Target(
        "thumbv6m-none-eabi", "cortex-m0plus", "+strict-align", "", "-mcpu=cortex-m0plus -mthumb"
    ),
    # It leaves the FPU's registers alone, so it suits either float ABI, and an M4 without an FPU.
    "cortex-m4": Target(
        "thumbv7em-none-eabi", "cortex-m4", "-fpregs", "", "-mcpu=cortex-m4 -mthumb"
    ),
    "rv32imc": Target(
        "riscv32-unknown-elf", "generic-rv32", "+m,+c", "ilp32", "-march=rv32imc -mabi=ilp32"
    ),
    "host": Target(),
}

WHOLE, RULES = PROFILES = "whole", "rules"
PORTABLE = "c"  # the target that is source, and no library
LIBRARY, OBJECT, SOURCE, HEADER = "libbeatline.a", "beatline.o", "beatline.c", "beatline.h"
