"""The gateway's SQLite file, and what waits for it. Read `records.py` first, then `journal.py`."""
