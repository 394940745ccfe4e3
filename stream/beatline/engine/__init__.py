"""Runs the kernels: resampling, scaling, compiling, model calls and saved state.

Read `stream.py` first. `plan.py` builds a stream from a detector's settings.
"""
