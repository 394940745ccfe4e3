"""Samples as text, however a device, a program or a spreadsheet wrote them.

Read `reader.py` first.
"""
