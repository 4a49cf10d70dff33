"""Process capability: the specification's width in units of the process's.

    Cp = (high − low) / 6σ        Cpk = min(high − μ, μ − low) / 3σ

Cp and Cpk take the short-term σ. Pp and Ppk are the same with the standard deviation of all readings.
The interval of Cp is the chi-squared one, and that of Cpk is from Bissell, "How reliable is your capability
index?", Applied Statistics 39 (1990).

For another law than the normal, its median stands in for μ, and its 0.135% and 99.865% points for μ ± 3σ
(ISO 22514-2). Cp and Cpk then take the short-term σ of the normal scores, and the intervals are the jackknife's.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import scipy

from spckit.base.arrays import Array
from spckit.charts.classical import laws
from spckit.charts.classical.specification import Parts

CONFIDENCE = 0.95
_TAIL = (1 - CONFIDENCE) / 2
_COLUMNS = ["estimate", "low", "high"]
_DOUBT = 0.01  # the level of the test of a law
_BLOCKS = 20  # that the jackknife leaves out in turn; Student's t is then within 7% of the normal quantile
ROUNDING = 1e-13  # variation below this share of the readings' size is rounding error
LEAST_CAPABLE = 1  # the Ppk at which the process's natural limits just touch the specification


@dataclass(frozen=True)
class Capability:
    """How well some readings meet their specification. If that varies, the indices take its tightest ends.

    Attributes:
        short_term: Gives the short-term σ of such readings, and its degrees of freedom.
        distribution: The law to go by. None is the normal one, with an `alternative` where that is in doubt.
    """

    parts: Parts
    short_term: Callable[[Parts], tuple[float, float]]
    distribution: laws.Distribution | None = None

    @cached_property
    def law(self) -> laws.Law | None:
        """The law fitted to the readings; None if they do not vary, or it rules some of them out."""
        return _fitted(self.distribution or "normal", self.parts.readings)

    @cached_property
    def is_in_doubt(self) -> bool:
        """Whether Shapiro and Wilk's test rejects the law."""
        return self.law is not None and laws.shapiro_wilk(self.law.z(self.parts.readings)) < _DOUBT

    @cached_property
    def alternative(self) -> "Capability | None":
        """The capability by a likelier law, if the normal one was only assumed and is in doubt."""
        if self.distribution is not None or not self.is_in_doubt:
            return None
        best = replace(self, distribution="auto")
        return best if best.is_by_percentiles else None

    @property
    def is_by_percentiles(self) -> bool:
        """Whether the law is another than the normal."""
        return self.law is not None and self.law.name != "normal"

    @cached_property
    def indices(self) -> pd.DataFrame:
        """For each index its `estimate`, and an interval from `low` to `high`. NaN if the readings give none."""
        ends = self.parts.ends
        if self.law is None or ends == (None, None):
            names = ["Cpk", "Ppk"] if None in ends else ["Cp", "Cpk", "Pp", "Ppk"]
            return pd.DataFrame(np.nan, names, _COLUMNS)
        if self.is_by_percentiles:
            return self._with_jackknife_intervals(self.law)
        sigma, freedom = self.short_term(self.parts)
        return indices(self.parts.readings, sigma or np.nan, freedom, ends)

    def _by_percentiles(self, law: laws.Law, parts: Parts) -> dict[str, float]:
        low, high = self.parts.ends
        short_term, _ = self.short_term(replace(parts, readings=law.z(parts.readings)))
        found = {}
        for name, sd in (("Cp", short_term or np.nan), ("Pp", 1)):
            bottom, median, top = law.reading([-3 * sd, 0, 3 * sd])
            if low is not None and high is not None:
                found[name] = (high - low) / (top - bottom)
            below = np.inf if low is None else (median - low) / (median - bottom)
            above = np.inf if high is None else (high - median) / (top - median)
            found[f"{name}k"] = np.minimum(below, above)
        return found

    def _with_jackknife_intervals(self, law: laws.Law) -> pd.DataFrame:
        """Blocks of consecutive readings are left out in turn, and the law is fitted again."""
        n = len(self.parts.readings)
        n_blocks = min(n, _BLOCKS)
        blocks = np.arange(n) * n_blocks // n
        estimates = pd.Series(self._by_percentiles(law, self.parts))
        replicates = []
        for block in range(n_blocks):
            rest = self.parts.where(blocks != block)
            refitted = _fitted(law.name, rest.readings)
            replicates.append(self._by_percentiles(refitted, rest) if refitted else {})
        spread = pd.DataFrame(replicates, columns=estimates.index, dtype=float).std(ddof=0, skipna=False)
        margins = scipy.special.stdtrit(n_blocks - 1, 1 - _TAIL) * np.sqrt(n_blocks - 1) * spread
        return pd.DataFrame({"estimate": estimates, "low": estimates - margins, "high": estimates + margins})

    @property
    def ppk(self) -> float:
        """The estimate of Ppk."""
        return float(self.indices["estimate"]["Ppk"])

    @cached_property
    def parts_per_million(self) -> pd.Series:
        """The readings outside the specification: `observed`, and `expected` of the law."""
        parts = self.parts
        observed = parts.outside.mean() if len(parts.readings) else np.nan
        expected = np.nan
        if self.law is not None:
            beyond = scipy.special.ndtr(self.law.z(parts.low)) + scipy.special.ndtr(-self.law.z(parts.high))
            expected = beyond.mean()
        return 1e6 * pd.Series({"observed": observed, "expected": expected}, name="ppm")


def _fitted(distribution: str, readings: Array) -> laws.Law | None:
    varies = len(readings) > 1 and np.ptp(readings) > ROUNDING * np.abs(readings).max()
    return laws.fit(distribution, readings) if varies and laws.allows(distribution, readings) else None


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
