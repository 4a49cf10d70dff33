"""The forecast error chart, for rows that follow one another closely."""
