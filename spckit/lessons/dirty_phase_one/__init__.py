"""The lesson of notebooks/B4-dirty-phase-one.ipynb."""
