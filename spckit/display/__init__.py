"""What there is to show as plain data, the sentences that all charts share, and the two renderers."""
