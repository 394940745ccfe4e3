"""Samples from an MQTT broker, and events to it. Read `intake.py` first, and then `output.py`.

in:  connection, packets → intake → usual and payloads, or else blocks → a patient's ring
out: the outbox → output → publisher → packets, connection
"""
