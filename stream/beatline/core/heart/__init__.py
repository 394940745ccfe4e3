"""What the patient has once: which candidates are beats, and the timing of those.

Read `decision.py` first.
"""
