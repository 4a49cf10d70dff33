"""The lesson of notebooks/A3-run-lengths.ipynb."""
