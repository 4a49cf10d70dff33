"""Charts for streams of counts (Sposito 2024, section 1.6; Wludyka and Jacobs 2002)."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
import scipy

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.options import option
from spckit.charts.streams.binomial_theory import (
    joint_score,
    pearson,
    share_limits,
    simulated_limit,
    stabilised,
)
from spckit.charts.streams.detector import Detector, Faults
from spckit.charts.streams.identification import stream_table
from spckit.charts.streams.stream_checks import overdispersed, theory_fails
from spckit.charts.streams.subgroups import aligned, stream_names
from spckit.charts.undeclared import Chart
from spckit.core.assessment import Assessment, Inputs, Sample, Scores, Statistic, no_notes, scatter
from spckit.core.checks import Check
from spckit.core.limits import Limit, upper_limit
from spckit.core.tails import Diagnostic, Diagnostics, outliers
from spckit.data.streams import Streams


@dataclass(frozen=True)
class BinomialModel:
    """`dispersion` is the counts' variance as a multiple of the law's; `overdispersed`, whether that matters."""

    p: float
    dispersion: float
    overdispersed: bool
    detector: Detector | None


@dataclass(kw_only=True, repr=False, eq=False)
class BinomialStreamChart(Chart):
    """Streams that count an event, which in control has one probability in all of them.

    The statistics are `probability` (network), `chi2`, or `highest` and `lowest` (group).
    """

    takes = "streams"
    _folds, _fewest = 1, 1

    alpha: float = option(0.0027, "False-alarm probability per subgroup.", share=True)
    statistic: Literal["network", "chi2", "group"] = option(
        "network", "A neural network, the chi-squared sum, or the highest and lowest share."
    )
    trials: int | None = option(None, "The trials behind a reading that is a count, not 0 or 1.", least=1)
    p: float | None = option(None, "The probability of the event, if it is known.", share=True)
    limits: Literal["auto", "parametric", "empirical"] = option(
        "auto",
        "The binomial law (parametric), Phase I's quantiles (empirical), or those where it fails (auto).",
    )
    random_state: int = option(0, "Seed of the training and of the simulated limits.", least=0)

    @property
    def p_(self) -> float:
        """The probability of the event."""
        return self.model_.p

    @property
    def auc_(self) -> float:
        """For the network, the area under its ROC curve."""
        return self.model_.detector.auc(self.random_state)

    def _schema(self, train: Streams) -> list[str]:
        return stream_names(train)

    def _take(self, data: Streams) -> Sample:
        """The inputs are the events and the trials, as array[sample, stream]."""
        streams, most, notes = aligned(data, self.schema_), self.trials or 1, no_notes(len(aligned(data)))
        values = streams.values
        if (wrong := (values < 0) | (values > most) | (values > np.floor(values))).any():
            row, stream, reading = np.argwhere(wrong)[0]
            raise DataError(
                f"{self.schema_[stream]} has {values[row, stream, reading]:g} in subgroup {data.ids[row]}, but readings "
                f"must be whole numbers from 0 to {most}. If they are counts, set trials to the number behind each."
            )
        inputs = {
            "events": np.nan_to_num(streams.means * streams.counts).round(),
            "trials": streams.counts.astype(int) * most,
        }
        notes[~streams.counts.any(axis=1)] = "no stream has readings"
        return Sample(data.ids, "subgroup", notes, inputs, streams, scored_with_blanks=True)

    def _learn(self, inputs: Inputs, like: Any = None) -> BinomialModel:
        events, trials, detector = inputs["events"], inputs["trials"], None
        p = float(events.sum() / trials.sum()) if self.p is None else self.p
        if not 0 < p < 1:
            raise DataError("The event happens always or never, so no limits can be set. Give p, below 1.")
        if self.statistic == "network":
            # Shifts of 0.7, 1.4 and 2.1 standard deviations: the thesis's 1, 2 and 3 would find small ones later.
            detector = Detector.trained(
                Faults(len(self.schema_), 0.5, 1.0, whole=True), "both", self.random_state
            )
        dispersion = float((pearson(events, trials, p) ** 2).sum() / (trials > 0).sum())
        return BinomialModel(p, dispersion, overdispersed(dispersion, trials, p), detector)

    def _score(self, model: BinomialModel, inputs: Inputs) -> Scores:
        return inputs

    def _diagnostics(self, scores: Scores) -> Diagnostics:
        events, trials = scores["events"], scores["trials"]
        share = events.sum(axis=1) / trials.sum(axis=1).clip(1)
        spread = (stabilised(events, trials, share[:, None]) ** 2).sum(axis=1) / (
            (trials > 0).sum(axis=1) - 1
        ).clip(1)
        return {"the streams' spread": Diagnostic(spread), "the overall share": Diagnostic(share, True)}

    def _screen(self, inputs: Inputs) -> Array:
        """Where events are rare, any event stands out. It is an outlier only if the law is surprised too."""
        found = outliers(self._diagnostics(inputs))
        rows = np.flatnonzero(found != "")
        k, n = (
            np.c_[inputs[name][rows], inputs[name][rows].sum(axis=1)].astype(int)
            for name in ("events", "trials")
        )
        p = float(np.clip(inputs["events"].sum() / inputs["trials"].sum(), 1e-9, 1 - 1e-9))
        found[
            rows[np.minimum(scipy.special.bdtr(k, n, p), scipy.special.bdtrc(k - 1, n, p)).min(axis=1) > 1e-4]
        ] = ""
        return found

    def _statistics(self, events: Array, trials: Array, limit: Limit) -> dict[str, Statistic]:
        """The statistics of subgroups that have readings; the network's as log odds."""
        present, detector = (trials > 0).sum(axis=1), self.model_.detector
        if self.statistic == "group":
            return self._extremes(events, trials, present, limit.allowance)
        values, high = np.empty((2, len(events)))
        # Unequal streams take the limit of equal ones of about their size, or each would need a simulation.
        typical = np.round(2 ** (np.round(3 * np.log2(trials.sum(axis=1) / present)) / 3)).astype(int)
        sizes = np.where(trials.max(axis=1) * present == trials.sum(axis=1), trials.max(axis=1), typical)
        for (s, size), rows in pd.Series(sizes).groupby([present, sizes]).indices.items():
            counts = (part[rows][trials[rows] > 0].reshape(-1, s) for part in (events, trials))
            values[rows] = joint_score(detector, self.p_, limit.widening, *counts)
            high[rows] = simulated_limit(detector, self.p_, s, size, self.alpha, self.random_state)
        return {"chi2": Statistic("Chi-squared", values, high + limit.allowance)}

    def _extremes(
        self, events: Array, trials: Array, present: Array, allowance: float
    ) -> dict[str, Statistic]:
        low, high = np.full((2, *trials.shape), np.nan)
        for s in np.unique(present):
            for size in np.unique(trials[present == s]):
                if size:
                    cells = (present == s)[:, None] & (trials == size)
                    low[cells], high[cells] = share_limits(
                        int(size), self.p_, 1 - (1 - self.alpha) ** (1 / s)
                    )
        shares, rows, found = events / trials.clip(1), np.arange(len(events)), {}
        for name, excess in (("highest", shares - high), ("lowest", low - shares)):
            at = rows, np.nan_to_num(excess, nan=-np.inf).argmax(axis=1)
            label = f"{name.capitalize()} share"
            found[name] = Statistic(label, shares[at], high[at] + allowance, low[at] - allowance)
        return found

    def _margins(self, scores: Scores, limit: Limit) -> Array:
        """How far beyond its limits each subgroup is."""
        found = self._statistics(scores["events"], scores["trials"], limit).values()
        return np.max(
            [s.values - s.ucl for s in found] + [s.lcl - s.values for s in found if s.lcl is not None], axis=0
        )

    def _law_fails(self, reference: Scores) -> bool:
        law = Limit(self.alpha, "parametric")
        return self.model_.overdispersed or theory_fails(self._margins(reference, law) > 0, self.alpha)

    def _limits(self, reference: Scores) -> dict[str, Limit]:
        if self.limits == "parametric" or (self.limits == "auto" and not self._law_fails(reference)):
            return {"counts": Limit(self.alpha, "parametric")}
        limit = Limit(self.alpha, self.limits, widening=max(self.model_.dispersion, 1) ** 0.5)
        allowance = upper_limit(self._margins(reference, limit), self.alpha, self.limits)
        # "auto" never narrows the law's limits.
        return {
            "counts": replace(
                limit, allowance=(max(allowance, 0) if self.limits == "auto" else allowance) + 1e-9
            )
        }

    def _compare(self, sample: Sample, scores: Scores, memory: Any) -> Assessment:
        usable, statistics = sample.usable, {}
        counts = scores["events"][usable], scores["trials"][usable]
        for name, s in self._statistics(*counts, self.calibration_.limits["counts"]).items():
            values, ucl, *lcl = (
                scatter(np.asarray(a), usable) for a in (s.values, s.ucl, s.lcl) if a is not None
            )
            if self.model_.detector:
                statistics["probability"] = Statistic(
                    "Probability of a shift", *scipy.special.expit([values, ucl])
                )
            else:
                statistics[name] = Statistic(s.label, values, ucl, lcl[0] if lcl else None)
        return Assessment(
            sample, scores, statistics, sample.notes, columns={"streams": (scores["trials"] > 0).sum(axis=1)}
        )

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        events, trials = (found.scores[name][position] for name in ("events", "trials"))
        sizes = np.where(trials > 0, trials, np.nan)
        z = stabilised(events, sizes, self.p_) / self.calibration_.limits["counts"].widening
        return stream_table(
            self.schema_, {"events": events.astype(int), "trials": trials, "share": events / sizes}, z, 0.0
        )

    def _advisable(self) -> int:
        return 20

    def _own_checks(self, phase1: Assessment) -> list[Check]:
        name, rule = "Binomial law", self.calibration_.limits["counts"].rule
        if not (rule == "auto" if self.limits == "auto" else self._law_fails(self.calibration_.scores)):
            return [Check(name, "Phase I gives no reason to doubt it.")]
        times = self.model_.dispersion
        finding = f"Its limits are too narrow for Phase I, where counts have {times:.1f} times its variance."
        advice = "Readings that follow each other may be alike, or the streams may differ. Take readings further apart."
        kept = rule == "parametric"
        return [Check(name, finding + " The limits come from Phase I instead." * (not kept), advice, kept)]
