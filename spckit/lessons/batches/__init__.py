"""The lesson of notebooks/B5-batches.ipynb."""
