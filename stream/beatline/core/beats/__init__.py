"""What a confirmed beat is like: its template, its timing, its features and the PVC rules.

Read `templates.py` first, and then `features.py`.
"""
