"""Published methods as their authors describe them, to compare ours with."""
