"""The lesson of notebooks/D1-frechet-ewma.ipynb."""
