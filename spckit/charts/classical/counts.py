"""Charts of counts: the p chart of defective items, and the c and u charts of defects.

Each sample's count is divided by its size n. The centre line is the total count of Phase I over its total size,
and the limits lie L = 3 standard errors from it, so they follow each sample's size:

    p chart, binomial law:  p̄ ± L √(p̄ (1 − p̄) / n)
    u chart, Poisson law:   ū ± L √(ū / n)            The c chart is the u chart with n = 1.

Large samples often vary more than these laws allow. Laney's p′ and u′ charts multiply the standard error by the
standard deviation of the z of Phase I, which is estimated from their moving ranges.

The centre line may be a standard that is given. If Phase I has no count at all in its total size N, it is the upper
95% confidence bound, which is about 3 / N (Hanley and Lippman-Hand, "If nothing goes wrong, is everything all
right?", JAMA 249, 1983).

Sources: Montgomery, Introduction to Statistical Quality Control, "Control Charts for Attributes"; Laney,
"Improved control charts for attributes", Quality Engineering 14 (2002).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import scipy

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.options import option
from spckit.charts.classical import checks, inflation
from spckit.charts.classical import rules as run_rules
from spckit.charts.classical.chart import (
    LEAST_RATE,
    ClassicalChart,
    sigmas_for,
    textbook_phase_one,
    the_column,
    values_and_limits,
)
from spckit.charts.classical.spreads import moving_sigma
from spckit.core.assessment import (
    Assessment,
    Diagnostic,
    Diagnostics,
    Inputs,
    Sample,
    Scores,
    Statistic,
    no_notes,
)
from spckit.core.checks import Check
from spckit.core.limits import Limits, from_theory
from spckit.core.phase_one import PhaseOne
from spckit.data.columns import column, numbers
from spckit.data.readings import of_columns
from spckit.data.rows import as_table, ids_of

_ROUNDING = 1e-9  # a smaller difference is an error of arithmetic
_BEYOND_BOUND = 0.05  # the chance of no count at all, at the rate that a reference of zeros is given
_NEARLY_WHOLE = 1e-6  # a count that was worked out from a share may miss a whole number by this much


@dataclass(frozen=True)
class _Law:
    """The law of a count, given its sample's size and the centre line.

    Attributes:
        ceiling: The largest count per unit of size.
        at_most: The distribution function, of counts, sizes and the centre.
        draw: Random counts, from a generator, sizes and the centre.
        bound: The highest centre that no count in a total size leaves plausible.
    """

    ceiling: float
    at_most: Callable[[Array, Array, float], Array]
    draw: Callable[[np.random.Generator, Array, float], Array]
    bound: Callable[[float], float]


_LAWS = {
    "binomial": _Law(
        ceiling=1,
        at_most=lambda counts, sizes, p: scipy.special.bdtr(counts, sizes.round().astype(int), p),
        draw=lambda rng, sizes, p: rng.binomial(sizes.round().astype(int), p),
        bound=lambda size: 1 - _BEYOND_BOUND ** (1 / size),
    ),
    "Poisson": _Law(
        ceiling=np.inf,
        at_most=lambda counts, sizes, rate: scipy.special.pdtr(counts, rate * sizes),
        draw=lambda rng, sizes, rate: rng.poisson(rate * sizes),
        bound=lambda size: -np.log(_BEYOND_BOUND) / size,
    ),
}


@dataclass(kw_only=True, repr=False, eq=False)
class AttributeChart(ClassicalChart):
    """A count over its sample's size, with limits that follow the size."""

    law: ClassVar[str]  # of the counts: "binomial" or "Poisson"

    rules: Sequence[str] | None = option(None, run_rules.HELP)
    run_length: int | None = option(None, run_rules.RUN_HELP, least=2)
    centre: float | None = option(None, "The centre line, if it is a given standard.")
    count: str | None = option(None, "The column of counts; by default the only one that could be.")
    size: int | float | str | None = option(None, "How much each sample inspected: a column or a number.")
    laney: bool = option(False, "Scale the limits to the variation between samples, as Laney does.")

    def __post_init__(self) -> None:
        super().__post_init__()
        run_rules.chosen(self.rules)  # refuses a name that is no rule
        if isinstance(self.size, int | float) and self.size <= 0:
            raise DataError(f"size must be above 0, not {self.size:g}.")
        if self.centre is not None and not 0 < self.centre < _LAWS[self.law].ceiling:
            possible = "a share between 0 and 1" if self.law == "binomial" else "above 0"
            raise DataError(f"centre must be {possible}, not {self.centre:g}.")

    @property
    def sigmas(self) -> float:
        """How many standard errors the limits lie from the centre line."""
        return sigmas_for(self.alpha)

    def named_columns(self) -> tuple[list[str] | None, list[str]]:
        variables = [self.count] if self.count else None
        others = [self.size] if isinstance(self.size, str) else []
        return variables, others

    def _standards(self) -> dict[str, float | None]:
        return {"centre": self.centre, "widening": None} if self.laney else {"centre": self.centre}

    def _phase_one(self) -> PhaseOne:
        return textbook_phase_one(self, limits=_limits_and_false_alarms, checks=_count_checks)

    def _schema(self, train: pd.DataFrame) -> Any:
        return the_column(train, self.count, "count", besides=self.size)

    def _take(self, data: pd.DataFrame) -> Sample:
        counts = numbers(column(as_table(data), self.schema_))
        ids = ids_of(data)
        if isinstance(self.size, str):
            sizes = numbers(column(data, self.size))
        else:
            sizes = np.full(len(data), float(self.size or 1))
        _require_counts(self, ids, counts, sizes)
        notes = no_notes(len(data))
        notes[sizes == 0] = "nothing was inspected"
        notes[np.isnan(sizes)] = f"no value of {self.size}"
        notes[np.isnan(counts)] = f"no value of {self.schema_}"
        return Sample(
            ids,
            "sample",
            notes,
            {"count": counts, "size": sizes},
            readings=lambda: of_columns([self.schema_], counts[:, None]),
            out_of=self.size if self.law == "binomial" else None,
        )

    def _learn(self, inputs: Inputs, like: Any = None) -> dict[str, float]:
        # Zeros that a screen has left of other counts are no reference of zeros.
        is_all_zero = not np.nansum(numbers(column(self.train_, self.schema_)))
        if self.centre is None and is_all_zero:
            bound = float(_LAWS[self.law].bound(inputs["size"].sum()))
            return {"centre": bound, "widening": 1.0, "is_bound": True}
        centre = self.centre or float(inputs["count"].sum() / inputs["size"].sum())
        if not 0 < centre < _LAWS[self.law].ceiling:
            state = "equals the size" if centre else "is 0"
            raise DataError(
                f"{self.schema_} {state} throughout Phase I, which gives no limits. Take a longer one."
            )
        model = {"centre": centre, "widening": 1.0}
        if self.laney:
            model["widening"] = moving_sigma(self._score(model, inputs)["z"])
            if model["widening"] < _ROUNDING:
                raise DataError(f"{self.schema_} does not vary in Phase I, so Laney's limits have no width.")
        return model

    def _score(self, model: Any, inputs: Inputs) -> Scores:
        value = inputs["count"] / inputs["size"]
        z = (value - model["centre"]) / standard_errors(self.law, model, inputs["size"])
        if model.get("is_bound"):  # no count at all is what is usual, in a sample of any size
            z = np.where(value == 0, 0, z)
        return {"value": value, "z": z, "size": inputs["size"]}

    def _diagnostics(self, scores: Scores) -> Diagnostics:
        return {str(self.schema_): Diagnostic(scores["z"], signed=True)}

    def _compare(self, sample: Sample, scores: Scores, memory: Any) -> Assessment:
        low, high = _control_limits(self, scores["size"])
        statistics = {
            name: Statistic(label, scores["value"], ucl=high, lcl=low)
            for name, label in self._labels().items()
        }
        found = Assessment(sample, scores, statistics, sample.notes)
        if self._phase_one().is_given or is_bound(self):  # Phase I cannot show how far counts usually stray
            found = replace(found, rarity=_rarity_by_law(self, scores, found.signalled))
        return run_rules.apply(rules_in_force(self), self.run_length, found, memory or {})

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        return values_and_limits(found, position)


@dataclass(kw_only=True, repr=False, eq=False)
class ProportionChart(AttributeChart):
    """The p chart: the share of each sample's items that are defective.

    >>> chart = ProportionChart(size=50).fit(pd.DataFrame({"bad": [4, 6, 5, 3, 7, 5]}))
    >>> chart.monitor(pd.DataFrame({"bad": [6, 13]})).table["alarm"].tolist()
    [False, True]
    """

    law = "binomial"

    size: int | str = option(help="How much each sample inspected: a column or a number.")

    def _labels(self) -> dict[str, str]:
        return {"proportion": f"Proportion of {self.schema_}"}


@dataclass(kw_only=True, repr=False, eq=False)
class CountChart(AttributeChart):
    """The c chart of defects in each sample; with `size`, the u chart of their rate.

    >>> chart = CountChart().fit(pd.DataFrame({"flaws": [3, 5, 4, 2, 6, 4]}))
    >>> chart.phase1_.table[["count_lcl", "count_ucl"]].iloc[0].tolist()
    [0.0, 10.0]
    """

    law = "Poisson"

    def _labels(self) -> dict[str, str]:
        return {"rate": f"Rate of {self.schema_}"} if self.size else {"count": f"Count of {self.schema_}"}


def is_bound(chart: AttributeChart) -> bool:
    """Whether the centre line is only an upper bound, because Phase I is all zeros."""
    return bool(chart.model_.get("is_bound"))


def rules_in_force(chart: AttributeChart) -> list[str]:
    """The run rules. A bound is no middle that patterns could be read against."""
    return [] if is_bound(chart) else run_rules.chosen(chart.rules, chart.run_length)


def _rarity_by_law(chart: AttributeChart, scores: Scores, is_beyond: Array) -> Array:
    """For the samples beyond a limit, twice the chance of a count as far out on that side; 1 for the others."""
    law = _LAWS[chart.law]
    sizes = scores["size"][is_beyond]
    counts = np.round(scores["value"][is_beyond] * sizes)
    as_few = law.at_most(counts, sizes, chart.centre_)
    as_many = np.where(counts > 0, 1 - law.at_most(np.maximum(counts - 1, 0), sizes, chart.centre_), 1)
    rarity = np.ones(len(is_beyond))
    rarity[is_beyond] = np.minimum(2 * np.minimum(as_few, as_many), 1)
    return rarity


def standard_errors(law: str, model: dict[str, float], sizes: Array) -> Array:
    """The standard deviation of a count over its size, times Laney's widening, which is otherwise 1."""
    centre = model["centre"]
    unit_variance = centre * (1 - centre) if law == "binomial" else centre
    return model["widening"] * np.sqrt(unit_variance / sizes)


def _control_limits(chart: AttributeChart, sizes: Array) -> tuple[Array, Array]:
    """The lower and upper limit for each size, kept among the values that are possible."""
    half_width = chart.sigmas * standard_errors(chart.law, chart.model_, sizes)
    low = np.zeros_like(half_width) if is_bound(chart) else np.maximum(chart.centre_ - half_width, 0)
    high = np.minimum(chart.centre_ + half_width, _LAWS[chart.law].ceiling)
    return low, high


def _require_counts(chart: AttributeChart, ids: pd.Index, counts: Array, sizes: Array) -> None:
    """Refuse what cannot be a count, or the size of its sample."""

    def is_fraction(values: Array) -> Array:
        return np.abs(values - values.round()) > _NEARLY_WHOLE

    faults = {"is negative": (counts < 0) | (sizes < 0), "is not a whole number": is_fraction(counts)}
    if chart.law == "binomial":
        faults["exceeds its size"] = counts > sizes
        faults["is not a whole number"] |= is_fraction(sizes)
    for fault, rows in faults.items():
        if rows.any():
            row = int(rows.argmax())
            of_size = f" of {sizes[row]:g}" if chart.size else ""
            raise DataError(
                f"In sample {ids[row]}, {chart.schema_} is {counts[row]:g}{of_size}, which {fault}. Give counts, "
                "not shares, and declare a code for a missing value with the option missing."
            )


def _count_checks(chart: AttributeChart, phase1: Assessment) -> list[Check]:
    """Whether Phase I is in control, and follows the law that the limits assume."""
    z = chart.calibration_.scores["z"]
    if is_bound(chart):
        finding = (
            f"{chart.schema_} is 0 throughout Phase I, so the centre line is an upper 95% bound on its rate."
        )
        return [Check("Reference of zeros", finding, "Fit again once some have been counted.")]
    if chart._phase_one().is_given:
        return [checks.meets_standard(phase1, chart.calibration_.rate)]
    if chart.laney:
        follows_law = checks.normality(z, undermines=False)
    else:
        follows_law = checks.dispersion(z, f"the {chart.law} law", "Set laney to true, for Laney's limits.")
    by_law = None if chart.laney else partial(_sigma_by_law, chart)
    inflated = inflation.inflation_of(z, "sample", sigma_by_law=by_law)
    return [checks.in_control(phase1, chart.calibration_.rate), inflation.check(inflated), follows_law]


def _sigma_by_law(chart: AttributeChart, z: float) -> float:
    """The standard error that the law implies for a centre line at z, as a multiple of the chart's own."""
    usual_size = np.median(chart.calibration_.scores["size"])
    error = standard_errors(chart.law, chart.model_, usual_size)
    centre = np.clip(chart.centre_ + z * error, 0, _LAWS[chart.law].ceiling)
    return float(standard_errors(chart.law, chart.model_ | {"centre": centre}, usual_size) / error)


# How often the chart alarms on a process in control. Counts are whole and skewed, so that is not alpha.


def _limits_and_false_alarms(chart: AttributeChart, scores: Scores) -> Limits:
    sizes = scores["size"]
    rate = float(_chance_beyond(chart, sizes).mean())
    limits = from_theory(chart, scores)._replace(rate=max(rate, LEAST_RATE))
    return run_rules.add_false_alarms(
        rules_in_force(chart), chart.run_length, limits, sizes, partial(_simulate, chart)
    )


def _chance_beyond(chart: AttributeChart, sizes: Array) -> Array:
    """For each size, the probability that an in-control sample passes a limit."""
    law = _LAWS[chart.law]
    low, high = _control_limits(chart, sizes)
    if chart.laney and not is_bound(chart):  # which gives up the law of the counts for the normal one
        tail = scipy.special.ndtr(-chart.sigmas)
        return np.where(low > 0, tail, 0) + np.where(high < law.ceiling, tail, 0)
    fewest_inside = np.ceil(low * sizes - _ROUNDING)
    most_inside = np.floor(high * sizes + _ROUNDING)
    too_few = np.where(
        fewest_inside > 0, law.at_most(np.maximum(fewest_inside - 1, 0), sizes, chart.centre_), 0
    )
    too_many = 1 - law.at_most(most_inside, sizes, chart.centre_)
    return too_few + too_many


def _simulate(chart: AttributeChart, sizes: Array, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """In-control samples of these sizes: their z, their values, and which of them pass a limit."""
    law = _LAWS[chart.law]
    errors = standard_errors(chart.law, chart.model_, sizes)
    if chart.laney:
        values = np.clip(rng.normal(chart.centre_, errors), 0, law.ceiling)
    else:
        values = law.draw(rng, sizes, chart.centre_) / sizes
    low, high = _control_limits(chart, sizes)
    return (values - chart.centre_) / errors, values, (values < low) | (values > high)
