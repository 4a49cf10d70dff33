"""The scan chart: one score for many kinds of fault in curves."""
