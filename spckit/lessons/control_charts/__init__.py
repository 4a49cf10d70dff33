"""The lesson of notebooks/01-control-charts.ipynb."""
