"""The processors and the profiles that a library can be built for."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Target:
    zig_flags: str
    gcc_flags: str = ""  # for a program that links with the library
    preamble: str = ""  # C that is compiled before the source

    @property
    def is_bare_metal(self) -> bool:
        return "freestanding" in self.zig_flags


_ARM = "-target thumb-freestanding-eabi"
# GCC's linker compares these build attributes with the program's. No float, enum or wchar_t
# crosses the library's interface, so it can say that it suits every choice.
_SUITS_ANY_ARM_ABI = """
__asm__(".eabi_attribute Tag_ABI_VFP_args, 3");
__asm__(".eabi_attribute Tag_ABI_enum_size, 0");
__asm__(".eabi_attribute Tag_ABI_PCS_wchar_t, 0");
"""
TARGETS = {
    "cortex-m0plus": Target(
        f"{_ARM} -mcpu=cortex_m0plus", "-mcpu=cortex-m0plus -mthumb", _SUITS_ANY_ARM_ABI
    ),
    # It leaves the FPU's registers alone, so it suits either float ABI, and an M4 without an FPU.
    "cortex-m4": Target(f"{_ARM} -mcpu=cortex_m4", "-mcpu=cortex-m4 -mthumb", _SUITS_ANY_ARM_ABI),
    # With -mrelax the linker shortens calls and addresses.
    "rv32imc": Target(
        "-target riscv32-freestanding-none -mcpu=generic_rv32+m+c -mrelax",
        "-march=rv32imc -mabi=ilp32",
    ),
    "host": Target("-mcpu=baseline -fPIC"),
}

WHOLE, RULES = PROFILES = "whole", "rules"
PORTABLE = "c"  # the target that is source, and no library
LIBRARY, OBJECT, SOURCE, HEADER = "libbeatline.a", "beatline.o", "beatline.c", "beatline.h"
EXPORTS = (
    "beatline_init_sized",
    "beatline_push",
    "beatline_read",
    "beatline_finish",
    "beatline_asystole_from_start",
)
