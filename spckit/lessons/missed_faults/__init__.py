"""The lesson of notebooks/D3-what-can-your-chart-miss.ipynb."""
