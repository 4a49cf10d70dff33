"""The lesson of notebooks/15-batches.ipynb."""
