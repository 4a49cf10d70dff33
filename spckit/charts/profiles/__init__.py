"""Charts for curves."""
