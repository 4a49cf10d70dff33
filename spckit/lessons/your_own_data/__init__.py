"""The lesson of notebooks/11-your-own-data.ipynb."""
