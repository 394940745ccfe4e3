"""Binary files. Each module has an `open_file`. Read `marks.py` first, and then `ishne.py`."""
