"""Charts for several streams of one process."""
