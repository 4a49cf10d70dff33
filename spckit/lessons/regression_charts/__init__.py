"""The lesson of notebooks/B6-regression-charts.ipynb."""
