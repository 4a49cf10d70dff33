"""The lesson of notebooks/12-subgroups-and-counts.ipynb."""
