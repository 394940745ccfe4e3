"""Recordings: WFDB with its annotations, the other binary `formats/`, and `text/`.

Read `channels.py` first, and then `formats/ishne.py`: it is the simplest reader.
"""
