"""The live monitor in a browser, and the routes for health and metrics. Read `server.py` first."""
