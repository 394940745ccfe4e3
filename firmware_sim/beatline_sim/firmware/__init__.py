"""The core's kernels as a C library for microcontrollers. Start at `build.py`."""
