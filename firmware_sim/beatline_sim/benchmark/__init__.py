"""`beatline bench`: throughput, delay, processor time and memory, beside the installed peers.

Read `command.py` first. The checkout's `bench/` uses these parts, and has more.
"""
