"""Score detections against reference annotations. Read `records.py` first."""
