"""The lesson of notebooks/C3-multi-state-pca.ipynb."""
