"""The lesson of notebooks/08-autoencoders.ipynb."""
