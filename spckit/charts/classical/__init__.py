"""The textbook's charts: one measured variable, or one count."""
