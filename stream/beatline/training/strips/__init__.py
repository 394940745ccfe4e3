"""The short strips that the network for candidates learns from. Read `hard.py` first."""
