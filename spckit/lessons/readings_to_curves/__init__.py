"""The lesson of notebooks/02-from-readings-to-curves.ipynb."""
