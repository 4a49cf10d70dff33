"""A folder for each lesson.

In `exercises.py`, `data(rng)` makes a student's own data and `EXERCISES` judge the answers.
`figures.py` holds the pictures and small widgets, so that no notebook holds plotting code.
"""
