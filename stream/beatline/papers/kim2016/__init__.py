"""Kim and others (2016): HRV measures and a random forest. Read `method.py` first.

The default method takes its `hrv` events from here too, with a smaller forest.
"""
