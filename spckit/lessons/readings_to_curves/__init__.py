"""The lesson of notebooks/B1-from-readings-to-curves.ipynb."""
