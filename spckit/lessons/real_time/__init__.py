"""The lesson of notebooks/B7-real-time.ipynb."""
