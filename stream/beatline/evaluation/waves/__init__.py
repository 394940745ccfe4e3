"""Scores of the waves: QRS widths, intervals, ST changes and blocks."""
