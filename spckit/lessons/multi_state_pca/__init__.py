"""The lesson of notebooks/10-multi-state-pca.ipynb."""
