"""Run a built library on an emulated board, for the tests and the benchmark. Read `board.py`."""
