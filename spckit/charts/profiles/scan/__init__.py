"""The scan chart, which looks for several kinds of departure in a curve at once."""
