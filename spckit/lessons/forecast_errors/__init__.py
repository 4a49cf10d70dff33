"""The lesson of notebooks/C2-forecast-errors.ipynb."""
