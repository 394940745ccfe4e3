"""Recordings: WFDB with its annotations, EDF, NumPy and text.

Read `wfdb_record.py` first: it is the simplest reader.
"""
