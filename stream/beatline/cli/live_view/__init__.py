"""The terminal's view of a live ECG. Read `view.py` first."""
