"""The lesson of notebooks/07-multiple-streams.ipynb."""
