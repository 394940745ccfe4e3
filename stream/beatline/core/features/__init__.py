"""What the models are asked about each beat, each window and the last intervals.

Read `beat_features.py` first. `scoring.py` asks the models on a device.
"""
