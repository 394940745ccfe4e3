"""Scores of what the P and T waves give: intervals, ST changes and blocks."""
