"""Samples from an MQTT broker, and events to it. Read `intake.py` first, and then `output.py`."""
