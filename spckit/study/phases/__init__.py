"""Which observations are the reference (Phase I), and which are monitored (Phase II)."""
