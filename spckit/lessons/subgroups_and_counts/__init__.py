"""The lesson of notebooks/A2-subgroups-and-counts.ipynb."""
