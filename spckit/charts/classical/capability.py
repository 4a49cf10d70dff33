"""Process capability: the specification's width in units of the process's.

    Cp = (high − low) / 6σ        Cpk = min(high − μ, μ − low) / 3σ

Cp and Cpk take the short-term σ. Pp and Ppk are the same with the standard deviation of all readings.
The interval of Cp is the chi-squared one, and that of Cpk is from Bissell, "How reliable is your capability
index?", Applied Statistics 39 (1990).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import scipy

from spckit.base.arrays import Array
from spckit.charts.classical.specification import Parts

CONFIDENCE = 0.95
_TAIL = (1 - CONFIDENCE) / 2
_COLUMNS = ["estimate", "low", "high"]
LEAST_CAPABLE = 1  # the Ppk at which the process's natural limits just touch the specification


@dataclass(frozen=True)
class Capability:
    """How well some readings meet their specification. If that varies, the indices take its tightest ends.

    Attributes:
        short_term: Gives the short-term σ of such readings, and its degrees of freedom.
    """

    parts: Parts
    short_term: Callable[[Parts], tuple[float, float]]

    @property
    def is_estimable(self) -> bool:
        """Whether the readings vary, and have an end to be held against."""
        readings = self.parts.readings
        return len(readings) > 1 and bool(np.ptp(readings)) and self.parts.ends != (None, None)

    @cached_property
    def indices(self) -> pd.DataFrame:
        """For each index its `estimate`, and an interval from `low` to `high`. NaN if the readings give none."""
        if not self.is_estimable:
            names = ["Cpk", "Ppk"] if None in self.parts.ends else ["Cp", "Cpk", "Pp", "Ppk"]
            return pd.DataFrame(np.nan, names, _COLUMNS)
        sigma, freedom = self.short_term(self.parts)
        return indices(self.parts.readings, sigma or np.nan, freedom, self.parts.ends)

    @property
    def ppk(self) -> float:
        """The estimate of Ppk."""
        return float(self.indices["estimate"]["Ppk"])

    @cached_property
    def parts_per_million(self) -> pd.Series:
        """The readings outside the specification: `observed`, and `expected` from all their variation."""
        parts = self.parts
        observed = parts.outside.mean() if len(parts.readings) else np.nan
        expected = np.nan
        if self.is_estimable:
            mean = parts.readings.mean()
            sd = parts.readings.std(ddof=1)
            beyond = scipy.special.ndtr((parts.low - mean) / sd) + scipy.special.ndtr(
                (mean - parts.high) / sd
            )
            expected = beyond.mean()
        return 1e6 * pd.Series({"observed": observed, "expected": expected}, name="ppm")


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
    return pd.DataFrame.from_dict(rows, "index", columns=_COLUMNS)


def _with_chi_squared_interval(index: float, freedom: float) -> tuple[float, float, float]:
    low, high = index * np.sqrt(scipy.special.chdtri(freedom, [1 - _TAIL, _TAIL]) / freedom)
    return index, low, high


def _with_bissell_interval(index: float, freedom: float, n: int) -> tuple[float, float, float]:
    standard_error = np.sqrt(1 / (9 * n) + index**2 / (2 * freedom))
    margin = -scipy.special.ndtri(_TAIL) * standard_error
    return index, index - margin, index + margin
