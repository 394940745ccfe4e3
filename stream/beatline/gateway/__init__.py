"""Many patients in, their events stored and delivered. Start at `service.py`."""

MONITOR_PORT = 8200
