"""Windows of ECG, the signal's quality, and the episodes.

Read `transitions.py` first: every start and end of an episode stands there.
"""
