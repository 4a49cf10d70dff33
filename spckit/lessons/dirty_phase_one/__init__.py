"""The lesson of notebooks/14-dirty-phase-one.ipynb."""
