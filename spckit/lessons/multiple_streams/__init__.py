"""The lesson of notebooks/C1-multiple-streams.ipynb."""
