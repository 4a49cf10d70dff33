"""The lesson of notebooks/09-frechet-ewma.ipynb."""
