"""A Holter report, as one HTML page with nothing to fetch and no script. Read `page.py` first."""
