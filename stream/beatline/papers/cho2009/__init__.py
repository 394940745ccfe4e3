"""Cho and Kwon (2009): R waves and PVCs by rules. Read `method.py` first."""
