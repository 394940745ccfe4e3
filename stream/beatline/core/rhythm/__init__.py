"""After the models: each beat's label, the signal's quality, and the episodes.

Read `state.py` first, and then any file of `episodes/`.
"""
