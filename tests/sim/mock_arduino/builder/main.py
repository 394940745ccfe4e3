"""PlatformIO runs this for the platform: the toolchain."""

from SCons.Script import Default, DefaultEnvironment

CPU = ["-mcpu=cortex-m4", "-mthumb"]

env = DefaultEnvironment()
env.Replace(
    AR="arm-none-eabi-ar",
    RANLIB="arm-none-eabi-ranlib",
    CC="arm-none-eabi-gcc",
    CXX="arm-none-eabi-g++",
    LINK="arm-none-eabi-gcc",
    PROGNAME="firmware",
    PROGSUFFIX=".elf",
    CCFLAGS=[*CPU, "-Wall", "-Wextra", "-Werror"],
    CXXFLAGS=["-Os", "-fno-exceptions", "-fno-rtti"],
    LINKFLAGS=[*CPU, "--specs=rdimon.specs", "-Wl,--wrap=beatline_push,--section-start=.vectors=0"],
)
Default(env.BuildProgram())
