"""What every stage uses: integer arithmetic, clocks, the filters and their ring buffer.

Read `units.py` first, and then `filters.py`.
"""
