"""Multi-state adaptive-dynamic PCA, as the mvMonitoring manual describes it."""
