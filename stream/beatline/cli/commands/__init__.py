"""One module for each subcommand: its options, and little else. Read `run.py` first."""
