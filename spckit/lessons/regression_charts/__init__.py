"""The lesson of notebooks/05-regression-charts.ipynb."""
