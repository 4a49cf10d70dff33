"""The lesson of notebooks/A1-control-charts.ipynb."""
