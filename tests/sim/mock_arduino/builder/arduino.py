"""PlatformIO runs this for `framework = arduino`: the core."""

from SCons.Script import DefaultEnvironment

env = DefaultEnvironment()
core = f"{env.PioPlatform().get_dir()}/cores/mock"
env.Append(CPPPATH=[core])
env.BuildSources("$BUILD_DIR/core", core)
