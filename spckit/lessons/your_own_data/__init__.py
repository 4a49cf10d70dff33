"""The lesson of notebooks/D2-your-own-data.ipynb."""
