"""Integer kernels that take one 200 Hz sample at a time. Read `pipeline.py` first.

`schema.py` names what they find. Each other module is a record type and plain Python functions
that change it in place. Numba compiles them, they are translated to C, and they also run uncompiled
under a debugger. They allocate nothing, raise nothing and use no floats, and every value fits 32
bits for any input.
"""
