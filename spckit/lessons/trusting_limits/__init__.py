"""The lesson of notebooks/04-can-you-trust-your-limits.ipynb."""
