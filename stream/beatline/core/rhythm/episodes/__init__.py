"""One small state machine for each episode. Read `table.py` first, and then `tachy.py`.

Each file ends with its tables. A start needs more than a stay does, so that no alarm flickers.
"""
