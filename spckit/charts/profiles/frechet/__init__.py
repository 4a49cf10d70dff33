"""The Fréchet EWMA chart of Papayiannis et al. (2021), for curves that shift and stretch."""
