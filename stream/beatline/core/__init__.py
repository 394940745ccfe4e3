"""Integer kernels that take one 200 Hz sample at a time. Read `beat_pipeline.py` first.

It joins the stages before the models, and `rhythm_pipeline.py` those after them. Each stage is a
record type and plain Python functions that change it in place. Numba compiles them, and they also
run uncompiled under a debugger. They allocate nothing, raise nothing and use no floats, and every
value fits 32 bits for any input.
"""
