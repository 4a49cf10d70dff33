"""The lesson of notebooks/03-functional-pca.ipynb."""
