"""Readings whose outliers recur, so that a chart of them has warning limits."""

import numpy as np
import pandas as pd

HIGH_A = list(range(7, 400, 50))
LOW_B = list(range(32, 400, 50))
LIKE_HIGH_A = 420
LIKE_LOW_B = 440
GROSS = 460


def readings():
    """The first 400 are Phase I, in which `a` is sometimes high and `b` sometimes low. `c` never strays there."""
    random = np.random.default_rng(0)
    table = pd.DataFrame(random.normal(size=(500, 3)), columns=["a", "b", "c"])
    table.loc[HIGH_A, "a"] = random.uniform(8, 12, len(HIGH_A))
    table.loc[LOW_B, "b"] = -random.uniform(8, 12, len(LOW_B))
    table.loc[LIKE_HIGH_A, "a"] = 8
    table.loc[LIKE_LOW_B, "b"] = -14
    table.loc[GROSS, "c"] = 500
    return table
