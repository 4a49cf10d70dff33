"""The lesson of notebooks/13-run-lengths.ipynb."""
