"""A stream's state as bytes, and the formats of earlier releases. Read `saved.py` first."""
