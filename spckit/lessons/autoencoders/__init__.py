"""The lesson of notebooks/C4-autoencoders.ipynb."""
