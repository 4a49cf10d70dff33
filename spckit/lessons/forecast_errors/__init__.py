"""The lesson of notebooks/16-forecast-errors.ipynb."""
