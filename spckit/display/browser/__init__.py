"""Live pictures, described as Plotly figures for a browser to draw."""
