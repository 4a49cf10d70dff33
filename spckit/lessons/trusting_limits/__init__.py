"""The lesson of notebooks/B3-can-you-trust-your-limits.ipynb."""
