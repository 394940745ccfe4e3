"""The averaged normal beat, and where its waves begin and end. Read `beat.py` first."""
