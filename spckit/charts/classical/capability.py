"""Process capability: the specification's width in units of the process's.

    Cp = (high − low) / 6σ        Cpk = min(high − μ, μ − low) / 3σ

Cp and Cpk take the short-term σ. Pp and Ppk are the same with the standard deviation of all readings.
The interval of Cp is the chi-squared one, and that of Cpk is from Bissell, "How reliable is your capability
index?", Applied Statistics 39 (1990).
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy

from spckit.base.arrays import Array
from spckit.base.errors import DataError

CONFIDENCE = 0.95
_TAIL = (1 - CONFIDENCE) / 2


def require_specification(spec: Sequence[float | None]) -> None:
    """Refuse anything but a low end below a high end, of which one may be None."""
    ends = [end for end in spec if end is not None]
    is_reversed = len(ends) == 2 and ends[0] >= ends[1]
    if len(spec) != 2 or not ends or is_reversed:
        raise DataError(f"spec must be the low end and then the high, or None for one; not {spec}.")


def indices(readings: Array, sigma: float, freedom: float, spec: Sequence[float | None]) -> pd.DataFrame:
    """Cp, Cpk, Pp and Ppk.

    Args:
        readings: Those of a process in control.
        sigma: Their short-term standard deviation.
        freedom: The degrees of freedom that `sigma` is worth.
        spec: The low and the high end. Cp and Pp need both.

    Returns:
        For each index its `estimate`, and an interval from `low` to `high`.
    """
    low, high = spec
    n = len(readings)
    room_below = np.inf if low is None else readings.mean() - low
    room_above = np.inf if high is None else high - readings.mean()
    room = min(room_below, room_above)
    rows = {}
    for name, sd, degrees in (("Cp", sigma, freedom), ("Pp", readings.std(ddof=1), n - 1)):
        if low is not None and high is not None:
            rows[name] = _with_chi_squared_interval((high - low) / (6 * sd), degrees)
        rows[f"{name}k"] = _with_bissell_interval(room / (3 * sd), degrees, n)
    return pd.DataFrame.from_dict(rows, "index", columns=["estimate", "low", "high"])


def _with_chi_squared_interval(index: float, freedom: float) -> tuple[float, float, float]:
    low, high = index * np.sqrt(scipy.special.chdtri(freedom, [1 - _TAIL, _TAIL]) / freedom)
    return index, low, high


def _with_bissell_interval(index: float, freedom: float, n: int) -> tuple[float, float, float]:
    standard_error = np.sqrt(1 / (9 * n) + index**2 / (2 * freedom))
    margin = -scipy.special.ndtri(_TAIL) * standard_error
    return index, index - margin, index + margin
