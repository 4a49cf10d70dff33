"""Charts for tables with one row an observation."""
