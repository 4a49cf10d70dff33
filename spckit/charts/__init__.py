"""The methods. Each has its statistics in one module, and its words and pictures in a display module beside it."""
