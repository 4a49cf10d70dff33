"""Relearning: an alarm that lasts is reported once as a change of regime, and a new stage begins."""
