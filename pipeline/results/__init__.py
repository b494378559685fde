"""Counts, intervals, significance tests and the result of a run."""
