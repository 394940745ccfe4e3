"""Devices on serial ports, and their wire protocols. Read `device.py` first."""
