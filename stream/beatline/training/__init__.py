"""From annotated records to the feature matrices that `beatline_models` trains on.

Read `job.py` first, and then `svm.py`, which trains the beat classifier.
"""
