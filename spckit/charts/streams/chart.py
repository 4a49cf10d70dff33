"""What the charts for normal streams share: estimates, limits that answer to Phase I, and "which stream?"."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError, listing
from spckit.base.options import option
from spckit.charts.streams.identification import stream_table
from spckit.charts.streams.stream_checks import alike, heavy_readings, heavy_tailed, theory_fails
from spckit.charts.streams.subgroups import Subgroups, aligned, stream_names
from spckit.charts.undeclared import Chart
from spckit.core.assessment import Assessment, Inputs, Sample, Scores, Statistic, no_notes
from spckit.core.checks import Check
from spckit.core.limits import Limit, upper_limit
from spckit.core.tails import Diagnostic, Diagnostics, outliers
from spckit.data.stream_estimates import estimate, single_readings, weighted_centre
from spckit.data.streams import Streams


@dataclass(frozen=True)
class StreamModel:
    """Reading = mu + offset + common part + own part.

    Attributes:
        common: The standard deviation of what the common part leaves in a subgroup's means.
        freedom: That of sigma_e; and `samples` the subgroups behind mu. Both are infinite for known values.
        size: The usual number of readings in a mean.
        heavy: Whether the readings have tails too heavy for their means to be normal.
        own: What only one chart needs.
    """

    mu: float
    sigma_a: float
    sigma_e: float
    offsets: pd.Series
    common: float
    freedom: float
    samples: float
    size: int
    heavy: bool
    own: Any = None


@dataclass(kw_only=True, repr=False, eq=False)
class StreamChart(Chart):
    """A chart for normal streams. A method fills in `_theory` and `_statistics`.

    Its memory is that of each group of statistics, and the subgroups that they still rest on.
    """

    takes = "streams"
    _folds, _fewest = 1, 3

    alpha: float = option(0.0027, "False-alarm probability per subgroup.", share=True)
    limits: Literal["auto", "parametric", "empirical"] = option(
        "auto",
        "Normal theory (parametric), Phase I's quantiles (empirical), or those where theory fails (auto).",
    )
    sigma_from: Literal["means", "readings"] = option(
        "means", "Estimate sigma from subgroup means or readings."
    )
    offsets: bool = option(False, "Give each stream its own mean.")
    mu: float | None = option(None, "The process mean, if it is known.")
    sigma_a: float | None = option(None, "The common part's standard deviation, if it is known.", least=0)
    sigma_e: float | None = option(None, "The standard deviation of a reading's own part, if known.", least=0)

    @property
    def mu_(self) -> float:
        """The process mean."""
        return self.model_.mu

    @property
    def sigma_a_(self) -> float:
        """The standard deviation of the part common to all streams."""
        return self.model_.sigma_a

    @property
    def sigma_e_(self) -> float:
        """The standard deviation of one reading's own part."""
        return self.model_.sigma_e

    @property
    def offsets_(self) -> pd.Series:
        """Each stream's usual distance from `mu_`; zero without the option `offsets`."""
        return self.model_.offsets

    @abstractmethod
    def _theory(self) -> dict[str, Limit]:
        """The limits of normal theory, for each group of statistics that is widened as one."""

    @abstractmethod
    def _statistics(
        self, group: str, subgroups: Subgroups, limit: Limit, memory: Any
    ) -> tuple[dict[str, Statistic], Any]:
        """A group's statistics, with the sigmas times the limit's widening; and its new memory."""

    def _schema(self, train: Streams) -> list[str]:
        return stream_names(train)

    def _take(self, data: Streams) -> Sample:
        streams, notes = aligned(data, self.schema_), no_notes(len(aligned(data)))
        usable = (streams.counts > 0).sum(axis=1) >= 2
        notes[~usable] = "fewer than two streams have readings"
        inputs = {"means": streams.means, "counts": streams.counts, "values": streams.values}
        return Sample(data.ids, "subgroup", notes, inputs, streams, usable, scored_with_blanks=True)

    def _learn(self, inputs: Inputs, like: Any = None) -> StreamModel:
        means, counts = inputs["means"], inputs["counts"]
        found = by_means = estimate(means, counts, self.schema_, self.offsets)
        if self.sigma_from == "readings":
            found = estimate(*single_readings(inputs["values"]), self.schema_, self.offsets)
        sigma_e, size = (
            found.sigma_e if self.sigma_e is None else self.sigma_e,
            int(np.median(counts[counts > 0])),
        )
        if sigma_e <= 1e-12 * np.nanmax(np.abs(means)):
            raise DataError("The streams do not differ from each other in Phase I, so no limits can be set.")
        return StreamModel(
            found.mu if self.mu is None else self.mu,
            found.sigma_a if self.sigma_a is None else self.sigma_a,
            sigma_e,
            found.offsets,
            by_means.sigma_a if self.sigma_a is None else self.sigma_a,
            found.freedom if self.sigma_e is None else np.inf,
            len(means) if self.mu is None or self.sigma_a is None else np.inf,
            size,
            self.limits == "auto" and heavy_readings(inputs["values"], found.offsets.to_numpy(), size),
        )

    def _score(self, model: StreamModel, inputs: Inputs) -> Scores:
        return self._centred(inputs, model.mu, model.offsets.to_numpy())

    def _centred(self, inputs: Inputs, mu: float, offsets: Array) -> Scores:
        """The fields of `Subgroups`."""
        return {"deviations": inputs["means"] - (mu + offsets), "counts": inputs["counts"]}

    def _diagnostics(self, scores: Scores) -> Diagnostics:
        subgroups = Subgroups(**scores)
        squares = np.einsum("ij,ij->i", np.nan_to_num(subgroups.residuals**2), subgroups.counts)
        spread = {"the streams' spread": Diagnostic(squares / np.maximum(subgroups.present - 1, 1))}
        scatter = (
            {} if subgroups.spread is None else {"the readings' spread": Diagnostic(subgroups.spread**2)}
        )
        return {**spread, "the overall mean": Diagnostic(subgroups.centre, True), **scatter}

    def _levels(self, inputs: Inputs, scores: Scores) -> dict[str, Array]:
        subgroups = Subgroups(**scores)
        return {
            "the overall mean": subgroups.centre,
            **dict(zip(self.schema_, subgroups.residuals.T, strict=True)),
        }

    def _screen(self, inputs: Inputs) -> Array:
        offsets = np.zeros(len(self.schema_))
        if self.offsets:
            means = pd.DataFrame(inputs["means"])
            offsets = means.sub(means.median(axis=1), axis=0).median().fillna(0).to_numpy()
        return outliers(self._diagnostics(self._centred(inputs, 0, offsets)))

    def _limits(self, reference: Scores) -> dict[str, Limit]:
        subgroups = Subgroups(**reference)
        return {group: self._widened(group, limit, subgroups) for group, limit in self._theory().items()}

    def _widened(self, group: str, limit: Limit, reference: Subgroups) -> Limit:
        """With the multiple of the sigmas at which the reference alarms as often as alpha, unless theory will do."""
        from scipy.optimize import brentq

        def margins(widening: float) -> Array:
            statistics = self._statistics(group, reference, replace(limit, widening=widening), None)[0]
            return np.max([self._margin(statistic) for statistic in statistics.values()], axis=0)

        def excess(power: float) -> float:
            return upper_limit(margins(np.exp(power)), limit.alpha, self.limits)

        if self.limits == "parametric" or group == "run":
            return limit
        supposed_normal = (
            reference.centre if group == "mean" else reference.residuals * np.sqrt(reference.sizes)
        )
        if self.limits == "auto" and not (
            (self.model_.heavy and group != "mean")
            or heavy_tailed(supposed_normal)
            or theory_fails(margins(1) > 0, limit.alpha)
        ):
            return limit
        least = 0 if self.limits == "auto" else -3  # "auto" never narrows the limits of theory
        power = brentq(excess, least, 12, xtol=1e-9) if excess(least) > 0 > excess(12) else 0
        return replace(limit, rule=self.limits, widening=float(np.exp(power)))

    def _margin(self, statistic: Statistic) -> Array:
        """How far beyond its limit each value is, on a scale with a roughly exponential tail."""
        return statistic.severity - 1

    def _compare(self, sample: Sample, scores: Scores, memory: Any) -> Assessment:
        """The details are the subgroups, after those that were remembered."""
        subgroups, before, earlier = Subgroups(**scores), memory[0] if memory else {}, memory and memory[1]
        statistics: dict[str, Statistic] = {}
        after = {}
        for group, limit in self.calibration_.limits.items():
            found, after[group] = self._statistics(group, subgroups, limit, before.get(group))
            statistics |= found
        history = [scores["deviations"], scores["counts"]]
        history = [np.vstack(pair) for pair in zip(earlier, history, strict=True)] if earlier else history
        kept = max(
            (int(s.span[-1]) for s in statistics.values() if s.span is not None and len(s.span)), default=0
        )
        recent = [part[-kept:].copy() for part in history] if kept else None if len(sample.ids) else earlier
        silent = [self.schema_[n] for n in np.flatnonzero(~subgroups.counts.any(axis=0)) if len(sample.ids)]
        remarks = [f"No readings from {listing(silent)}; the other streams were compared."] if silent else []
        columns = {"streams": subgroups.present}
        return Assessment(
            sample, scores, statistics, sample.notes, None, columns, remarks, history, (after, recent)
        )

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        signalling = [s for s in found.statistics.values() if s.signals[position]]
        span = int(max((s.span[position] for s in signalling if s.span is not None), default=1))
        end, model = len(found.details[0]) - len(found.ids) + position + 1, self.model_
        deviations, counts = (part[max(end - span, 0) : end] for part in found.details)
        error = (
            model.sigma_e
            / np.sqrt(model.size)
            * max(next(iter(self.calibration_.limits.values())).widening, 1)
        )
        # Pooled subgroups count as one more precise one. A stream with fewer readings is drawn to the centre.
        pooled, readings = weighted_centre(deviations.T, counts.T), counts.sum(axis=0)
        centre = np.nanmean(pooled)
        z = (
            (centre * np.sqrt(readings.max()) + (pooled - centre) * np.sqrt(readings))
            / np.sqrt(model.size)
            / error
        )
        facts = {
            "mean": found.sample.inputs["means"][position],
            "residual": Subgroups(deviations, counts).residuals[-1],
        }
        return stream_table(self.schema_, facts, z, model.common / error, model.size)

    def _false_alarms(self, phase1: Assessment) -> tuple[float, float | None]:
        return sum(limit.alpha for limit in self.calibration_.limits.values()), None

    def _advisable(self) -> int:
        return 20

    def _own_checks(self, phase1: Assessment) -> list[Check]:
        residuals = Subgroups(**phase1.scores).residuals[self.calibration_.learnt]
        normal = Check("Normal theory", "Phase I gives no reason to doubt the limits of normal theory.")
        if factors := [limit.widening for limit in self.calibration_.limits.values() if limit.rule == "auto"]:
            effect = (
                f"so the limits were widened by up to {max(factors):.2f} times"
                if max(factors) > 1
                else "so expect more false alarms"
            )
            advice = "A longer and more uniform Phase I would place the limits better."
            normal = Check(normal.name, f"Phase I has too many extreme values for it, {effect}.", advice)
        return [normal] * (self.limits == "auto") + alike(residuals, self.schema_, self.offsets)
