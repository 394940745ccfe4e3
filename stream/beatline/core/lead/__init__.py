"""What each lead has: its noise, its candidates for beats, their shapes and its templates.

Read `state.py` first, and then `candidates.py` and `templates.py`.
"""
