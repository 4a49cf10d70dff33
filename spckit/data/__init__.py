"""Tables shaped into what charts take: curves with their smoothing, streams and rows."""
