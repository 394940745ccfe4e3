"""Stand-ins for an ECG device, reached through the `beatline` command. No public API.

Read `commands.py` first, and `patient.py` for the synthetic ECG.
"""
