"""What is made of events: spans, the summary, HRV and plots. Read `result.py` first."""
