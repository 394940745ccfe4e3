"""`beatline batch`: every recording of an archive, on all cores or on a cluster.

Read `results.py` first, and then `analysis.py`. Workers write only drafts. The command's own
process alone turns those into results, so a worker that dies or comes late spoils nothing.
"""
