"""The lesson of notebooks/B2-functional-pca.ipynb."""
