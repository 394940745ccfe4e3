"""R detection: peaks of the envelope become candidates, and the best sequence of those, beats.

Read `decision.py` first. `trigger.py` gives the provisional peaks.
"""
