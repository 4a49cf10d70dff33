"""Charts for streams of counts (Sposito 2024, section 1.6; Wludyka and Jacobs 2002).

In control, the events x_j among the n_j trials of stream j are binomial, with one probability p in all s streams.

    network   a `Detector`'s probability of a shift, from the counts made nearly normal
    chi2      the sum over the streams of (x_j − n_j p)² / (n_j p (1 − p))
    group     the highest and the lowest share x_j / n_j

The first two take their limits from simulated binomial counts. The group chart has exact limits for each stream,
at 1 − (1 − alpha)^(1/s). Where Phase I varies more than the law allows, an allowance is added to the limits.
"""

import functools
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
import scipy

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.options import option
from spckit.charts.streams.chart import aligned, highest, stream_names
from spckit.charts.streams.detector import Detector, Faults
from spckit.charts.streams.identification import stream_table
from spckit.charts.streams.stream_checks import theory_fails
from spckit.core.assessment import (
    Assessment,
    Diagnostic,
    Diagnostics,
    Inputs,
    Sample,
    Scores,
    Statistic,
    no_notes,
    scatter,
    take,
)
from spckit.core.chart import Chart
from spckit.core.checks import Check
from spckit.core.hold_out import in_sample
from spckit.core.limits import Limit, Limits, upper_limit
from spckit.core.phase_one import PhaseOne
from spckit.data.readings import of_streams
from spckit.data.streams import Streams

_BATCHES = 50  # of simulated subgroups: half a million in all, of which 1,350 pass the default limit
_BATCH = 10_000
_TIE = 1e-9  # many subgroups can tie with a limit, and rounding error must not lift them over it


@dataclass(frozen=True)
class BinomialModel:
    """What Phase I says of the counts.

    Attributes:
        p: The probability of the event.
        dispersion: The counts' variance as a multiple of the binomial law's.
        overdispersed: Whether that is beyond chance, and large enough to matter.
        detector: The network, if that is the statistic.
    """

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

    def _phase_one(self) -> PhaseOne:
        return PhaseOne(
            screen=_against_the_law,
            hold_out=in_sample,
            limits=_limits,
            fewest=1,
            advisable=20,
            as_published=self.limits != "auto",
            checks=[_check_binomial_law],
        )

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
        streams = aligned(data, self.schema_)
        values = streams.values
        trials_each = self.trials or 1
        impossible = (values < 0) | (values > trials_each) | (values > np.floor(values))
        if impossible.any():
            row, stream, reading = np.argwhere(impossible)[0]
            raise DataError(
                f"{self.schema_[stream]} has {values[row, stream, reading]:g} in subgroup {data.ids[row]}, "
                f"but readings must be whole numbers from 0 to {trials_each}. "
                "If they are counts, set trials to the number behind each."
            )
        inputs = {
            "events": np.nan_to_num(streams.means * streams.counts).round(),
            "trials": streams.counts.astype(int) * trials_each,
        }
        notes = no_notes(len(streams))
        notes[~streams.counts.any(axis=1)] = "no stream has readings"
        return Sample(
            data.ids,
            "subgroup",
            notes,
            inputs,
            source=streams,
            scored_with_blanks=True,
            readings=lambda: of_streams(streams),
            out_of=trials_each,
        )

    def _learn(self, inputs: Inputs, like: Any = None) -> BinomialModel:
        events = inputs["events"]
        trials = inputs["trials"]
        p = float(events.sum() / trials.sum()) if self.p is None else self.p
        if not 0 < p < 1:
            raise DataError("The event happens always or never, so no limits can be set. Give p, below 1.")
        detector = None
        if self.statistic == "network":
            # Shifts of 0.7, 1.4 and 2.1 standard deviations: the thesis's 1, 2 and 3 would find small ones later.
            faults = Faults(len(self.schema_), subgroup=0.5, gain=1.0, whole=True)
            detector = Detector.trained(faults, "both", self.random_state)
        dispersion = float((_pearson(events, trials, p) ** 2).sum() / (trials > 0).sum())
        return BinomialModel(p, dispersion, overdispersed(dispersion, trials, p), detector)

    def _score(self, model: BinomialModel, inputs: Inputs) -> Scores:
        return inputs

    def _diagnostics(self, scores: Scores) -> Diagnostics:
        events = scores["events"]
        trials = scores["trials"]
        share = events.sum(axis=1) / trials.sum(axis=1).clip(1)
        squares = (_stabilised(events, trials, share[:, None]) ** 2).sum(axis=1)
        freedom = (_streams_present(trials) - 1).clip(1)
        return {
            "the streams' spread": Diagnostic(squares / freedom),
            "the overall share": Diagnostic(share, signed=True),
        }

    def _compare(self, sample: Sample, scores: Scores, memory: Any) -> Assessment:
        usable = sample.usable
        statistics = {}
        for name, found in _statistics(
            self, take(scores, usable), self.calibration_.limits["counts"]
        ).items():
            values = scatter(found.values, usable)
            upper = scatter(np.asarray(found.ucl), usable)
            lower = None if found.lcl is None else scatter(np.asarray(found.lcl), usable)
            if self.statistic == "network":  # log odds are charted as probabilities
                values = scipy.special.expit(values)
                upper = scipy.special.expit(upper)
            statistics[name] = Statistic(found.label, values, upper, lower)
        columns = {"streams": _streams_present(scores["trials"])}
        return Assessment(sample, scores, statistics, sample.notes, columns=columns)

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        events = found.scores["events"][position]
        trials = found.scores["trials"][position]
        sizes = np.where(trials > 0, trials, np.nan)
        z = _stabilised(events, sizes, self.p_) / self.calibration_.limits["counts"].widening
        facts = {"events": events.astype(int), "trials": trials, "share": events / sizes}
        return stream_table(self.schema_, facts, z, common=0.0)


# The statistics.


def _streams_present(trials: Array) -> Array:
    return (trials > 0).sum(axis=1)


def _pearson(events: Array, trials: Array, p: float) -> Array:
    """Pearson's residuals; zero where there are no trials."""
    return (events - trials * p) / np.sqrt(np.maximum(trials, 1) * p * (1 - p))


def _stabilised(events: Array, trials: Array, p: Array | float) -> Array:
    """Anscombe's arcsine transform, which brings counts close to N(0, 1) even if p is far from a half."""

    def angle(count: Array) -> Array:
        return np.arcsin(np.sqrt((count + 3 / 8) / (trials + 3 / 4)))

    return 2 * np.sqrt(trials + 0.5) * (angle(events) - angle(trials * p))


def _joint_score(detector: Detector | None, p: float, widening: float, events: Array, trials: Array) -> Array:
    """The network's log odds; without one, chi-squared."""
    if detector:
        return detector(_stabilised(events, trials, p) / widening)
    return (_pearson(events, trials, p) ** 2).sum(axis=1)


def _statistics(chart: BinomialStreamChart, scores: Scores, limit: Limit) -> dict[str, Statistic]:
    """The statistics of subgroups that have readings; the network's as log odds."""
    events = scores["events"]
    trials = scores["trials"]
    if chart.statistic == "group":
        return _extreme_shares(events, trials, chart.p_, limit)
    detector = chart.model_.detector
    values = np.empty(len(events))
    upper = np.empty(len(events))
    sizes = _nominal_sizes(trials)
    for (streams, size), rows in pd.Series(sizes).groupby([_streams_present(trials), sizes]).indices.items():
        seen = trials[rows] > 0
        seen_events = events[rows][seen].reshape(-1, streams)
        seen_trials = trials[rows][seen].reshape(-1, streams)
        values[rows] = _joint_score(detector, chart.p_, limit.widening, seen_events, seen_trials)
        upper[rows] = simulated_limit(detector, chart.p_, streams, size, chart.alpha, chart.random_state)
    if detector:
        return {"probability": Statistic("Probability of a shift", values, upper + limit.allowance)}
    return {"chi2": Statistic("Chi-squared", values, upper + limit.allowance)}


def _nominal_sizes(trials: Array) -> Array:
    """Unequal streams take the limit of equal ones of about their size, or each would need a simulation."""
    present = _streams_present(trials)
    total = trials.sum(axis=1)
    largest = trials.max(axis=1)
    equal = largest * present == total
    thirds_of_a_doubling = np.round(3 * np.log2(total / present))
    return np.where(equal, largest, np.round(2 ** (thirds_of_a_doubling / 3)).astype(int))


def _extreme_shares(events: Array, trials: Array, p: float, limit: Limit) -> dict[str, Statistic]:
    """On each side, the stream whose share is farthest beyond, or nearest to, its own limit."""
    present = _streams_present(trials)
    lower = np.full(trials.shape, np.nan)
    upper = np.full(trials.shape, np.nan)
    for streams in np.unique(present):
        alpha_each = 1 - (1 - limit.alpha) ** (1 / streams)
        read = (present == streams)[:, None] & (trials > 0)
        for size in np.unique(trials[read]):
            cells = read & (trials == size)
            lower[cells], upper[cells] = share_limits(int(size), p, alpha_each)
    shares = events / trials.clip(1)
    statistics = {}
    for side, excess in {"highest": shares - upper, "lowest": lower - shares}.items():
        at = (np.arange(len(events)), highest(excess))
        label = f"{side.capitalize()} share"
        statistics[side] = Statistic(
            label, shares[at], upper[at] + limit.allowance, lower[at] - limit.allowance
        )
    return statistics


# Their limits under the binomial law.


@functools.lru_cache(maxsize=1024)
def simulated_limit(
    detector: Detector | None, p: float, streams: int, trials: int, alpha: float, seed: int
) -> float:
    """The joint score that simulated binomial subgroups exceed with probability `alpha`."""
    rng = np.random.default_rng([seed, 3])
    scores = []
    for _ in range(_BATCHES):
        events = rng.binomial(trials, p, (_BATCH, streams))
        scores.append(_joint_score(detector, p, 1.0, events, np.array(trials)))
    return upper_limit(np.ravel(scores), alpha) + _TIE


@functools.lru_cache(maxsize=4096)
def share_limits(trials: int, p: float, alpha: float) -> tuple[float, float]:
    """Exact limits that shut out the least likely counts, with probability at most `alpha` together.

    >>> np.multiply(share_limits(30, 0.52, 0.0028 / 6), 30).round(1)
    array([ 6.5, 25.5])
    """
    chances = np.diff(scipy.special.bdtr(np.arange(trials + 1), trials, p), prepend=0)
    rarest_first = np.argsort(chances)
    inside = rarest_first[chances[rarest_first].cumsum() > alpha]
    return (inside.min() - 0.5) / trials, (inside.max() + 0.5) / trials


# Phase I.


def _against_the_law(chart: BinomialStreamChart, inputs: Inputs, trusted: Array) -> Diagnostics:
    """The diagnostics for the screen. Where events are rare, any event is far from the median, but no surprise."""
    rng = np.random.default_rng([chart.random_state, 4])
    # The streams are sorted, so that their order does not decide which gets which random number.
    order = np.lexsort((inputs["events"], inputs["trials"]))
    events = np.take_along_axis(inputs["events"], order, axis=1)
    trials = np.take_along_axis(inputs["trials"], order, axis=1)
    # The first trusted subgroups may have no event at all, so half an event is added (Jeffreys's prior).
    p = (events[trusted].sum() + 0.5) / (trials[trusted].sum() + 1)
    squares = np.where(trials > 0, _quantile_residuals(events, trials, p, rng) ** 2, 0)
    overall = _quantile_residuals(events.sum(axis=1), trials.sum(axis=1), p, rng)
    return {
        "the streams' spread": Diagnostic(squares.sum(axis=1) / _streams_present(trials)),
        "the overall share": Diagnostic(overall, signed=True),
    }


def _quantile_residuals(events: Array, trials: Array, p: float, rng: np.random.Generator) -> Array:
    """Dunn and Smyth's (1996) randomised residuals, which under the binomial law are exactly N(0, 1)."""
    law = scipy.stats.binom(trials, p)
    share_of_tie = rng.random(events.shape)
    below = law.cdf(events - 1) + share_of_tie * law.pmf(events)
    above = law.sf(events) + (1 - share_of_tie) * law.pmf(events)
    nearer_tail = np.minimum(below, above).clip(np.finfo(float).tiny)  # the other has lost its precision
    return np.sign(above - below) * scipy.special.ndtri(nearer_tail)


def overdispersed(dispersion: float, trials: Array, p: float) -> bool:
    """Whether counts vary more than binomial ones: beyond chance (2.5 standard errors), and by over a tenth."""
    sizes = trials[trials > 0]
    variance = p * (1 - p)
    excess_kurtosis = (1 - 6 * variance) / (sizes * variance)
    standard_error = np.sqrt(np.sum(2 + excess_kurtosis)) / len(sizes)
    return bool(dispersion - 1 > max(2.5 * standard_error, 0.1))


def _margins(chart: BinomialStreamChart, scores: Scores, limit: Limit) -> Array:
    """How far beyond its limits each subgroup is."""
    statistics = _statistics(chart, scores, limit).values()
    above = [statistic.values - statistic.ucl for statistic in statistics]
    below = [statistic.lcl - statistic.values for statistic in statistics if statistic.lcl is not None]
    return np.max(above + below, axis=0)


def _law_fails(chart: BinomialStreamChart, scores: Scores) -> bool:
    if chart.model_.overdispersed:
        return True
    signals = _margins(chart, scores, Limit(chart.alpha, "parametric")) > 0
    return theory_fails(signals, chart.alpha)


def _limits(chart: BinomialStreamChart, scores: Scores) -> Limits:
    """The law's limits, or those with the allowance at which Phase I alarms as often as alpha."""
    by_law = not _law_fails(chart, scores) if chart.limits == "auto" else chart.limits == "parametric"
    if by_law:
        return Limits({"counts": Limit(chart.alpha, "parametric")}, chart.alpha)
    limit = Limit(chart.alpha, chart.limits, widening=max(chart.model_.dispersion, 1) ** 0.5)
    allowance = upper_limit(_margins(chart, scores, limit), chart.alpha, chart.limits)
    if chart.limits == "auto":
        allowance = max(allowance, 0)  # "auto" never narrows the law's limits
    return Limits({"counts": replace(limit, allowance=allowance + _TIE)}, chart.alpha)


def _check_binomial_law(chart: BinomialStreamChart, phase1: Assessment) -> list[Check]:
    name = "Binomial law"
    by_law = chart.calibration_.limits["counts"].rule == "parametric"
    fails = not by_law if chart.limits == "auto" else _law_fails(chart, chart.calibration_.scores)
    if not fails:
        return [Check(name, "Phase I gives no reason to doubt it.")]
    times = chart.model_.dispersion
    finding = f"Its limits are too narrow for Phase I, where counts have {times:.1f} times its variance."
    if not by_law:
        finding += " The limits come from Phase I instead."
    advice = "Readings that follow each other may be alike, or the streams may differ. Take readings further apart."
    return [Check(name, finding, advice, undermines=by_law)]
