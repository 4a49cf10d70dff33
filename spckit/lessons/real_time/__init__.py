"""The lesson of notebooks/06-real-time.ipynb."""
