"""Published methods as their authors describe them, to compare ours with.

Each folder has one paper. Read its `method.py` first: that is all that a detector loads,
with `stream.py` if there is one. `pyproject.toml` registers them by name.
"""
