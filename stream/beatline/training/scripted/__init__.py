"""Rhythms that the databases lack, played with a patient's own beats. Read `splicing.py` first."""
