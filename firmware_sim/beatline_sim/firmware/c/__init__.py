"""Translate the kernels' Python source to C99 that a person can review. Read `program.py` first.

Only what kernels use is translated. Anything else, and anything whose meaning would differ in C,
is refused with its place in the source.
"""
