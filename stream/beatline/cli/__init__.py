"""The `beatline` command. Read `app.py` first.

Its modules import heavy things late, so that help comes at once.
"""
