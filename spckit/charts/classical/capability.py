"""Process capability: the specification's width in units of the process's."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy

from spckit.base.arrays import Array

CONFIDENCE = 0.95


def indices(readings: Array, sigma: float, freedom: float, spec: Sequence[float | None]) -> pd.DataFrame:
    """Cp and Cpk from the short-term `sigma`, Pp and Ppk from all the variation; Cp and Pp need both ends.

    The intervals are the chi-squared one and Bissell's, on the degrees of `freedom` that each estimate is worth.
    """
    (low, high), mean, n, tail = spec, readings.mean(), len(readings), (1 - CONFIDENCE) / 2
    room = min(np.inf if low is None else mean - low, np.inf if high is None else high - mean)
    rows = {}
    for name, sd, degrees in (("Cp", sigma, freedom), ("Pp", readings.std(ddof=1), n - 1)):
        if low is not None and high is not None:
            factors = np.sqrt(scipy.special.chdtri(degrees, [1 - tail, tail]) / degrees)
            rows[name] = (high - low) / (6 * sd) * np.array([1, *factors])
        index = room / (3 * sd)
        reach = -scipy.special.ndtri(tail) * np.sqrt(1 / (9 * n) + index**2 / (2 * degrees))
        rows[f"{name}k"] = index + reach * np.array([0, -1, 1])
    return pd.DataFrame.from_dict(rows, "index", columns=["estimate", "low", "high"])
